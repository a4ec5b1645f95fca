//! Keys for JSON Web Encryption (JWE).
//!
//! They have different types from the signing keys, so that one key is not used for both signing
//! and decrypting by accident.
//!
//! ```
//! use jose_keys::encryption::{Algorithm, Key};
//!
//! let key = Key::generate(Algorithm::EcdhEsA256Kw)?;
//! let published = key.to_jwk()?;
//! assert_eq!(Key::parse(&published)?.public_parts(), key.public_parts());
//! assert!(jose_keys::Key::parse(&published).is_err());
//! # Ok::<(), jose_core::Error>(())
//! ```

mod algorithm;
mod bound;
mod curve;
mod fit;
mod generate;
mod jwks;
mod key;
mod password;

pub use self::{
    algorithm::{Algorithm, Encryption, Family, OaepHash},
    bound::BoundKey,
    curve::Curve,
    jwks::JwkSet,
    key::Key,
    password::Password,
};
