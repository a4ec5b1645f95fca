use jose_core::{Algorithm, Error, ErrorCode, Family};

use crate::{
    error::key_error,
    format::der_write,
    key::{KeyRef, Kind, PrivateKey},
    labels::Operations,
    parts::{PrivateParts, PublicParts},
    sensitive::Sensitive,
};

/// A key that has passed every check for use with one algorithm. A
/// [`Backend`](crate::backend::Backend) receives keys only in this form.
#[derive(Clone, Copy, Debug)]
pub struct BoundKey<'a> {
    key: KeyRef<'a>,
    algorithm: Algorithm,
}

impl<'a> BoundKey<'a> {
    /// Checks that `key` may sign with `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is a public key, is of the wrong type, is marked for another
    /// algorithm, or has `key_ops` without `sign`. Returns `weak_key` if a secret is too short for
    /// `algorithm`.
    pub fn for_signing(key: impl Into<KeyRef<'a>>, algorithm: Algorithm) -> Result<Self, Error> {
        let key = key.into();
        match (key.0, key.operations()) {
            (Kind::Public(_), _) => Err(PrivateKey::only_public()),
            (_, Operations::Public) => Err(key_error("the key's `key_ops` does not have \"sign\"")),
            _ => Self::new(key, algorithm),
        }
    }

    /// Checks that `key` may verify with `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is of the wrong type, is marked for another algorithm, or is a
    /// public key or a secret that has `key_ops` without `verify`. Returns `weak_key` if a secret
    /// is too short for `algorithm`.
    pub fn for_verifying(key: impl Into<KeyRef<'a>>, algorithm: Algorithm) -> Result<Self, Error> {
        let key = key.into();
        match key.labels().operations {
            Operations::Both | Operations::Public => Self::new(key, algorithm),
            Operations::Private => Err(key_error("the key's `key_ops` does not have \"verify\"")),
        }
    }

    /// Returns the algorithm that the key was checked for.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Returns the `kid` to put in headers: the one that the key was given, or else its thumbprint.
    /// Returns `None` for a secret that was given no `kid`.
    pub fn key_id(&self) -> Option<String> {
        self.key.effective_id()
    }

    /// Returns the bytes of an HMAC secret.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is not a secret.
    pub fn secret(&self) -> Result<&'a [u8], Error> {
        match self.key.0 {
            Kind::Secret(secret) => Ok(secret.bytes.expose()),
            _ => Err(self.unsupported()),
        }
    }

    /// Returns the components of the public key.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is a secret.
    pub fn public(&self) -> Result<&'a PublicParts, Error> {
        self.key.public().map(|key| &key.parts).ok_or_else(|| self.unsupported())
    }

    /// Returns the components of the private key.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the key is a public key or a secret.
    pub fn private(&self) -> Result<&'a PrivateParts, Error> {
        match self.key.0 {
            Kind::Private(key) => Ok(&key.parts),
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
        let key = self.key.public().map_or_else(|| "a secret".into(), |key| key.parts.to_string());
        let hint = match self.algorithm.family() {
            Family::MlDsa(_) => ", or lacks its cargo feature `ml-dsa`",
            _ => "",
        };
        Error::new(
            ErrorCode::Unsupported,
            format_args!("this backend cannot use {key} for {}{hint}", self.algorithm),
        )
    }

    fn new(key: KeyRef<'a>, algorithm: Algorithm) -> Result<Self, Error> {
        key.check_fit(algorithm)?;
        if let Kind::Secret(secret) = key.0 {
            secret.check_strength(algorithm)?;
        }
        Ok(Self { key, algorithm })
    }
}

impl PrivateParts {
    /// Returns the expanded form of an ML-DSA key, which some PKCS#11 modules require in addition
    /// to the seed.
    #[doc(hidden)]
    pub fn ml_dsa_expanded(&self, level: jose_core::MlDsaLevel) -> Option<Sensitive> {
        let Self::MlDsa(seed) = self else { return None };
        crate::parts::ml_dsa::expand(level, seed.expose().try_into().ok()?).map(|(_, key)| key)
    }
}
