//! The primitives that a backend supplies.

use std::num::NonZeroU32;

use jose_core::{Error, ErrorCode, HashAlgorithm};
use jose_keys::{Sensitive, encryption::BoundKey};

/// A cryptographic library. An AES key has 16, 24 or 32 bytes.
///
/// Each method answers [`undecryptable`](crate::backend::undecryptable) to input that does not
/// decrypt, and `unsupported` to what the library lacks.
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

    /// SHA-256.
    fn sha256(&self, message: &[u8]) -> Result<[u8; 32], Error>;

    /// The HMAC of `pieces`, end to end.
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

    /// The reverse of [`cbc_encrypt`](Self::cbc_encrypt), for data whose MAC has held.
    fn cbc_decrypt(&self, key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error>;

    /// AES key wrap (RFC 3394) of 16 to 64 bytes.
    fn aes_wrap(&self, key: &[u8], content_key: &[u8]) -> Result<Vec<u8>, Error>;

    /// The reverse of [`aes_wrap`](Self::aes_wrap), for 24 to 72 bytes.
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
    /// The library's own.
    fn seal(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8]) -> Result<[u8; 16], Error>;

    /// Decrypts `data` in place.
    ///
    /// # Errors
    ///
    /// `decrypt` if the tag does not hold.
    fn open(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8], tag: &[u8; 16])
    -> Result<(), Error>;
}

/// A key that encrypts content keys.
pub trait Wrap: Send + Sync {
    /// Returns the JWE's encrypted key.
    ///
    /// # Errors
    ///
    /// The library's or the device's own.
    fn wrap(&self, content_key: &[u8]) -> Result<Vec<u8>, Error>;
}

/// A key that decrypts content keys.
pub trait Unwrap: Send + Sync {
    /// Returns the content key.
    ///
    /// # Errors
    ///
    /// `decrypt`, in the same time whatever is wrong with the padding.
    fn unwrap(&self, wrapped: &[u8]) -> Result<Sensitive, Error>;
}

/// A private key for ECDH.
pub trait Agree: Send + Sync {
    /// Returns the shared secret, as wide as the curve. `point` is checked, and on this key's curve.
    ///
    /// # Errors
    ///
    /// The library's own.
    fn agree(&self, point: &[u8]) -> Result<Sensitive, Error>;
}

/// A public key for ECDH.
pub trait AgreeOnce: Send + Sync {
    /// Agrees with a new key, whose private half is then forgotten.
    ///
    /// # Errors
    ///
    /// The library's own.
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
