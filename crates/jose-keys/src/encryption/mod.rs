//! Keys for JWE, as data. They are types of their own, so that no key both signs and decrypts by
//! accident.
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
