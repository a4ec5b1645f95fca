//! The primitives that a backend supplies.

use std::num::NonZeroU32;

use jose_core::{Error, ErrorCode, HashAlgorithm};
use jose_keys::{Sensitive, encryption::BoundKey};

/// The cryptographic primitives that JWE needs.
///
/// This crate calls them, after it has checked the keys and the header. The `Backend` of each
/// software backend crate implements this trait under the cargo feature `jwe`. An AES key that is
/// passed in has 16, 24 or 32 bytes.
///
/// Each method must return [`undecryptable`](crate::backend::undecryptable) for input that does not
/// decrypt, and `unsupported` for an algorithm or a key size that the library lacks.
#[allow(clippy::missing_errors_doc, reason = "the same for all, and said above")]
pub trait Backend: Send + Sync {
    /// Fills `out` with random bytes.
    fn random(&self, out: &mut [u8]) -> Result<(), Error> {
        getrandom::fill(out).map_err(|error| {
            Error::new(
                ErrorCode::Unavailable,
                format_args!("the system gave no random bytes: {error}"),
            )
        })
    }

    /// Returns the SHA-256 hash of `message`.
    fn sha256(&self, message: &[u8]) -> Result<[u8; 32], Error>;

    /// Returns the HMAC of `pieces`, joined end to end.
    fn hmac(&self, hash: HashAlgorithm, key: &[u8], pieces: &[&[u8]]) -> Result<Vec<u8>, Error>;

    /// Fills `out` by PBKDF2 with HMAC.
    fn pbkdf2(
        &self,
        hash: HashAlgorithm,
        password: &[u8],
        salt: &[u8],
        iterations: NonZeroU32,
        out: &mut [u8],
    ) -> Result<(), Error>;

    /// Prepares a key for AES-GCM.
    fn gcm(&self, key: &[u8]) -> Result<Box<dyn Gcm>, Error>;

    /// Pads `data` as PKCS#7 does, and encrypts it with AES-CBC.
    fn cbc_encrypt(&self, key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error>;

    /// Decrypts `data` with AES-CBC and removes its padding. The caller has already checked its
    /// MAC.
    fn cbc_decrypt(&self, key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error>;

    /// Wraps a content key of 16 to 64 bytes with AES key wrap (RFC 3394).
    fn aes_wrap(&self, key: &[u8], content_key: &[u8]) -> Result<Vec<u8>, Error>;

    /// Unwraps 24 to 72 bytes with AES key wrap.
    fn aes_unwrap(&self, key: &[u8], wrapped: &[u8]) -> Result<Sensitive, Error>;

    /// Prepares a public key for RSA-OAEP.
    fn oaep_public(&self, key: &BoundKey<'_>) -> Result<Box<dyn Wrap>, Error>;

    /// Prepares a private key for RSA-OAEP.
    fn oaep_private(&self, key: &BoundKey<'_>) -> Result<Box<dyn Unwrap>, Error>;

    /// Prepares a public key for ECDH.
    fn ecdh_public(&self, key: &BoundKey<'_>) -> Result<Box<dyn AgreeOnce>, Error>;

    /// Prepares a private key for ECDH.
    fn ecdh_private(&self, key: &BoundKey<'_>) -> Result<Box<dyn Agree>, Error>;
}

/// An AES-GCM key.
pub trait Gcm: Send + Sync {
    /// Encrypts `data` in place, and returns the tag.
    ///
    /// # Errors
    ///
    /// Returns an error if the cryptographic library fails.
    fn seal(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8]) -> Result<[u8; 16], Error>;

    /// Decrypts `data` in place.
    ///
    /// # Errors
    ///
    /// Returns `decrypt` if the tag is wrong.
    fn open(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8], tag: &[u8; 16])
    -> Result<(), Error>;
}

/// A key that encrypts content keys.
pub trait Wrap: Send + Sync {
    /// Returns the JWE's encrypted key.
    ///
    /// # Errors
    ///
    /// Returns an error if the cryptographic library or the device fails.
    fn wrap(&self, content_key: &[u8]) -> Result<Vec<u8>, Error>;
}

/// A key that decrypts content keys.
pub trait Unwrap: Send + Sync {
    /// Returns the content key.
    ///
    /// # Errors
    ///
    /// Returns `decrypt` if `wrapped` does not decrypt. That must take the same time whatever is
    /// wrong with the padding.
    fn unwrap(&self, wrapped: &[u8]) -> Result<Sensitive, Error>;
}

/// A private key for ECDH.
pub trait Agree: Send + Sync {
    /// Returns the shared secret, padded to the size of the curve. The caller has checked that
    /// `point` is on this key's curve.
    ///
    /// # Errors
    ///
    /// Returns an error if the cryptographic library fails.
    fn agree(&self, point: &[u8]) -> Result<Sensitive, Error>;
}

/// A public key for ECDH.
pub trait AgreeOnce: Send + Sync {
    /// Generates a key pair, agrees on a secret between it and this public key, and discards its
    /// private key.
    ///
    /// # Errors
    ///
    /// Returns an error if the cryptographic library fails.
    fn agree_once(&self) -> Result<Agreement, Error>;
}

/// The sender's side of ECDH.
#[derive(Debug)]
pub struct Agreement {
    /// The new public key: an uncompressed SEC1 point, or the 32 bytes of X25519.
    pub point: Vec<u8>,
    /// The shared secret, as wide as the curve.
    pub secret: Sensitive,
}
