use jose_core::{Error, ErrorCode};

use super::{
    algorithm::{Algorithm, Encryption},
    curve::Curve,
    fit,
    key::{Key, only_public},
};
use crate::{
    error::key_error,
    format::{Content, der_write},
    labels::Operations,
    parts::{PrivateParts, PublicParts},
    sensitive::Sensitive,
};

/// An encryption key that has passed every check for use with one algorithm. A backend receives
/// keys only in this form.
#[derive(Clone, Copy, Debug)]
pub struct BoundKey<'a> {
    key: &'a Key,
    algorithm: Algorithm,
}

impl<'a> BoundKey<'a> {
    /// Checks that `key` may encrypt with `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key has the wrong type or length, is marked for another algorithm, or
    /// has `key_ops` that do not allow encrypting.
    pub fn for_encrypting(key: &'a Key, algorithm: Algorithm) -> Result<Self, Error> {
        match key.may_encrypt() {
            true => key.check_fit(algorithm).map(|()| Self { key, algorithm }),
            false => Err(key_error("the key's `key_ops` does not allow encrypting")),
        }
    }

    /// Checks that `key` may decrypt with `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is a public key, has the wrong type or length, is marked for
    /// another algorithm, or has `key_ops` that do not allow decrypting.
    pub fn for_decrypting(key: &'a Key, algorithm: Algorithm) -> Result<Self, Error> {
        match (&key.content, key.operations) {
            (Content::Public(_), _) => Err(only_public()),
            (_, Operations::Public) => {
                Err(key_error("the key's `key_ops` does not allow decrypting"))
            }
            _ => key.check_fit(algorithm).map(|()| Self { key, algorithm }),
        }
    }

    /// Returns the algorithm that the key was checked for.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Returns the `enc` that a `dir` key is restricted to, if any.
    pub fn encryption(&self) -> Option<Encryption> {
        self.key.mark?.encryption
    }

    /// Returns the `kid` to put in headers: the one that the key was given, or else its thumbprint.
    /// Returns `None` for a secret that was given no `kid`.
    pub fn key_id(&self) -> Option<String> {
        self.key.effective_id()
    }

    /// Returns the bytes of a secret.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is not a secret.
    pub fn secret(&self) -> Result<&'a [u8], Error> {
        self.key.content.secret().ok_or_else(|| self.unsupported())
    }

    /// Returns the components of the public key.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is a secret.
    pub fn public(&self) -> Result<&'a PublicParts, Error> {
        self.key.public_parts().ok_or_else(|| self.unsupported())
    }

    /// Returns the components of the private key.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is a public key or a secret.
    pub fn private(&self) -> Result<&'a PrivateParts, Error> {
        match &self.key.content {
            Content::Private((_, private)) => Ok(private),
            _ => Err(self.unsupported()),
        }
    }

    /// Returns the key's curve.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is an RSA key or a secret.
    pub fn curve(&self) -> Result<Curve, Error> {
        Curve::of(self.public()?).ok_or_else(|| self.unsupported())
    }

    /// Returns the public point: an uncompressed SEC1 point, or the 32 bytes of an X25519 key.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is an RSA key or a secret.
    pub fn point(&self) -> Result<&'a [u8], Error> {
        match self.public()? {
            PublicParts::Ec { point, .. } => Ok(point),
            PublicParts::X25519(point) => Ok(point),
            _ => Err(self.unsupported()),
        }
    }

    /// Returns the private scalar, which is [`Curve::field_len`] bytes long.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is not an EC or X25519 private key.
    pub fn scalar(&self) -> Result<&'a [u8], Error> {
        match self.private()? {
            PrivateParts::Ec(scalar) | PrivateParts::X25519(scalar) => Ok(scalar.expose()),
            _ => Err(self.unsupported()),
        }
    }

    /// Encodes the public key as SPKI DER.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is a secret, and `key` if it cannot be encoded.
    pub fn to_spki(&self) -> Result<Vec<u8>, Error> {
        der_write::spki(self.public()?)
    }

    /// Encodes the private key as PKCS#8 DER.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is a public key or a secret, and `key` if it cannot be
    /// encoded.
    pub fn to_pkcs8(&self) -> Result<Sensitive, Error> {
        der_write::pkcs8(self.public()?, self.private()?)
    }

    /// Builds the `unsupported` error that a backend returns when it cannot use this key with this
    /// algorithm.
    pub fn unsupported(&self) -> Error {
        let key = fit::describe(&self.key.content);
        Error::new(
            ErrorCode::Unsupported,
            format_args!("this backend cannot use {key} for {}", self.algorithm),
        )
    }
}
