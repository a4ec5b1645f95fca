//! JSON Web Encryption on RustCrypto.
//!
//! ```
//! # use jose_backend_rustcrypto as jose;
//! use jose::jwe::{self, Algorithm};
//!
//! let key = jwe::Key::generate(Algorithm::EcdhEsA256Kw)?;
//! let public = jwe::Key::parse(key.to_jwk()?)?;
//!
//! let text = jwe::encrypt(b"hello", &jwe::EncryptingKey::new(&public, Algorithm::EcdhEsA256Kw)?)?;
//! let plaintext = jwe::decrypt(&text, &jwe::DecryptingKey::new(&key, Algorithm::EcdhEsA256Kw)?)?;
//! assert_eq!(plaintext, b"hello");
//! # Ok::<(), jose::Error>(())
//! ```

mod aes;
mod ecdh;
mod oaep;
mod provider;

pub use jose_jwe::*;

/// A public key, a secret or a password to encrypt to, prepared for one algorithm.
pub type EncryptingKey = backend::EncryptingKey<crate::Backend>;

/// A private key, a secret or a password, prepared for one algorithm.
pub type DecryptingKey = backend::DecryptingKey<crate::Backend>;

/// A secret, prepared for claims that have no signature.
pub type SharedKey = backend::SharedKey<crate::Backend>;
