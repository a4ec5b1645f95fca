//! Key material as data. One call reads a key in any common form and checks it, so that every
//! backend gets the same checked key.
//!
//! ```
//! use jose_core::Algorithm;
//! use jose_keys::{PrivateKey, PublicKey};
//!
//! let key = PrivateKey::generate(Algorithm::Es256)?;
//! let jwk = key.public_key().to_jwk();
//! assert_eq!(PublicKey::parse(&jwk)?.thumbprint(), key.public_key().thumbprint());
//! # Ok::<(), jose_core::Error>(())
//! ```

#![forbid(unsafe_code)]

// Each layer imports only those that stand before it: numbers, then formats, then keys.

mod error;
mod options;
mod sensitive;
mod text;

mod parts;

mod labels;

mod format;

mod key;

pub mod key_pair;

pub mod backend;

mod generator;
mod jwks;
mod key_set;

#[cfg(feature = "jwe")]
pub mod encryption;

#[cfg(feature = "x509")]
#[doc(hidden)]
pub use crate::format::bundle::Bundle;
pub use crate::{
    generator::Generator,
    jwks::{JwkSet, SkippedKey},
    key::{Key, KeyRef, PrivateKey, PublicKey, Secret},
    key_set::KeySet,
    options::KeyOptions,
    parts::RsaSize,
    sensitive::Sensitive,
    text::decode_text,
};
