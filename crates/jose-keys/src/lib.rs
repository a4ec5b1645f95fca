//! Reads, checks, generates and writes the keys for JWTs.
//!
//! One call reads a key in any common format and checks it, so every backend gets the same checked
//! key.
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
//!
//! - [`Key`], [`PrivateKey`], [`PublicKey`] and [`Secret`] hold one key. To sign or verify with it,
//!   prepare it on a backend as a [`SigningKey`](backend::SigningKey) or a
//!   [`VerifyingKey`](backend::VerifyingKey).
//! - [`JwkSet`] holds a JWKS document, and [`KeySet`] prepares its keys for verifying tokens.
//! - The module `encryption` has the keys for JWE. It needs the cargo feature `jwe`.
//!
//! A key is *marked* for an algorithm when it is restricted to that algorithm, as by the `alg` of a
//! JWK.

#![cfg_attr(docsrs, feature(doc_cfg))]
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

#[doc(hidden)]
pub mod key_index;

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
