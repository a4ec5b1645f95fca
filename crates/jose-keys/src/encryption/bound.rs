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

/// A key that has passed every check for one algorithm. It is all that a backend ever sees.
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
    /// `key` if it is of another type or length, or is marked for another use.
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
    /// `key` if it is public, of another type or length, or is marked for another use.
    pub fn for_decrypting(key: &'a Key, algorithm: Algorithm) -> Result<Self, Error> {
        match (&key.content, key.operations) {
            (Content::Public(_), _) => Err(only_public()),
            (_, Operations::Public) => {
                Err(key_error("the key's `key_ops` does not allow decrypting"))
            }
            _ => key.check_fit(algorithm).map(|()| Self { key, algorithm }),
        }
    }

    /// The algorithm.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The one `enc` that the key is marked for, if it is.
    pub fn encryption(&self) -> Option<Encryption> {
        self.key.mark?.encryption
    }

    /// The `kid` to write: the one the key was given, else a key pair's thumbprint.
    pub fn key_id(&self) -> Option<String> {
        self.key.effective_id()
    }

    /// The bytes of a secret.
    ///
    /// # Errors
    ///
    /// `unsupported` for any other key.
    pub fn secret(&self) -> Result<&'a [u8], Error> {
        self.key.content.secret().ok_or_else(|| self.unsupported())
    }

    /// The public numbers.
    ///
    /// # Errors
    ///
    /// `unsupported` for a secret.
    pub fn public(&self) -> Result<&'a PublicParts, Error> {
        self.key.public_parts().ok_or_else(|| self.unsupported())
    }

    /// The private numbers.
    ///
    /// # Errors
    ///
    /// `unsupported` for any but a private key.
    pub fn private(&self) -> Result<&'a PrivateParts, Error> {
        match &self.key.content {
            Content::Private((_, private)) => Ok(private),
            _ => Err(self.unsupported()),
        }
    }

    /// The curve.
    ///
    /// # Errors
    ///
    /// `unsupported` for a key that has none.
    pub fn curve(&self) -> Result<Curve, Error> {
        Curve::of(self.public()?).ok_or_else(|| self.unsupported())
    }

    /// The public key on its curve: an uncompressed SEC1 point, or the 32 bytes of X25519.
    ///
    /// # Errors
    ///
    /// As for [`curve`](Self::curve).
    pub fn point(&self) -> Result<&'a [u8], Error> {
        match self.public()? {
            PublicParts::Ec { point, .. } => Ok(point),
            PublicParts::X25519(point) => Ok(point),
            _ => Err(self.unsupported()),
        }
    }

    /// The private key on its curve, as wide as the curve.
    ///
    /// # Errors
    ///
    /// `unsupported` for any other key.
    pub fn scalar(&self) -> Result<&'a [u8], Error> {
        match self.private()? {
            PrivateParts::Ec(scalar) | PrivateParts::X25519(scalar) => Ok(scalar.expose()),
            _ => Err(self.unsupported()),
        }
    }

    /// The public key as SPKI DER.
    ///
    /// # Errors
    ///
    /// As for [`public`](Self::public).
    pub fn to_spki(&self) -> Result<Vec<u8>, Error> {
        der_write::spki(self.public()?)
    }

    /// The private key as PKCS#8 DER.
    ///
    /// # Errors
    ///
    /// As for [`private`](Self::private).
    pub fn to_pkcs8(&self) -> Result<Sensitive, Error> {
        der_write::pkcs8(self.public()?, self.private()?)
    }

    /// The error for a backend that cannot use this key with this algorithm.
    pub fn unsupported(&self) -> Error {
        let key = fit::describe(&self.key.content);
        Error::new(
            ErrorCode::Unsupported,
            format_args!("this backend cannot use {key} for {}", self.algorithm),
        )
    }
}
