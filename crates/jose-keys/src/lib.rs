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

pub mod backend;
mod format;
mod jwks;
mod key;
mod key_set;
mod options;
mod parts;
mod sensitive;
mod text;

pub use crate::{
    jwks::{JwkSet, SkippedKey},
    key::{Key, KeyRef, PrivateKey, PublicKey, Secret},
    key_set::KeySet,
    options::KeyOptions,
    parts::RsaSize,
    sensitive::Sensitive,
    text::decode_text,
};

fn key_error(message: impl std::fmt::Display) -> jose_core::Error {
    jose_core::Error::new(jose_core::ErrorCode::Key, message)
}
