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

/// A recipient's public key, a secret or a password that is ready to encrypt with one algorithm.
pub type EncryptingKey = backend::EncryptingKey<crate::Backend>;

/// A private key, a secret or a password that is ready to decrypt with one algorithm.
pub type DecryptingKey = backend::DecryptingKey<crate::Backend>;

/// A shared secret for tokens whose claims are encrypted but not signed.
///
/// Use the secret for nothing else. If it is one of several recipients of a JWE, the other
/// recipients could forge claims.
pub type SharedKey = backend::SharedKey<crate::Backend>;
