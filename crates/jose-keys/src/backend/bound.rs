use jose_core::{Algorithm, Error, ErrorCode, Family};

use crate::{
    error::key_error,
    format::der_write,
    key::{KeyRef, Kind, PrivateKey},
    labels::Operations,
    parts::{PrivateParts, PublicParts},
    sensitive::Sensitive,
};

/// A key that has passed every check for one algorithm. It is all that a backend ever sees.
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
    /// `key` if it is public, of another type or marked for another use; `weak_key` if too short.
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
    /// `key` if it is of another type or marked for another use; `weak_key` if it is too short.
    pub fn for_verifying(key: impl Into<KeyRef<'a>>, algorithm: Algorithm) -> Result<Self, Error> {
        let key = key.into();
        match key.labels().operations {
            Operations::Both | Operations::Public => Self::new(key, algorithm),
            Operations::Private => Err(key_error("the key's `key_ops` does not have \"verify\"")),
        }
    }

    /// The algorithm.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The `kid` to sign with: the one the key was given, else a key pair's thumbprint.
    pub fn key_id(&self) -> Option<String> {
        self.key.effective_id()
    }

    /// The bytes of an HMAC secret.
    ///
    /// # Errors
    ///
    /// `unsupported` for any other key.
    pub fn secret(&self) -> Result<&'a [u8], Error> {
        match self.key.0 {
            Kind::Secret(secret) => Ok(secret.bytes.expose()),
            _ => Err(self.unsupported()),
        }
    }

    /// The public numbers.
    ///
    /// # Errors
    ///
    /// `unsupported` for a secret.
    pub fn public(&self) -> Result<&'a PublicParts, Error> {
        self.key.public().map(|key| &key.parts).ok_or_else(|| self.unsupported())
    }

    /// The private numbers.
    ///
    /// # Errors
    ///
    /// `unsupported` for any but a private key.
    pub fn private(&self) -> Result<&'a PrivateParts, Error> {
        match self.key.0 {
            Kind::Private(key) => Ok(&key.parts),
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
    /// An ML-DSA key in the long form that some PKCS#11 modules demand besides the seed.
    #[doc(hidden)]
    pub fn ml_dsa_expanded(&self, level: jose_core::MlDsaLevel) -> Option<Sensitive> {
        let Self::MlDsa(seed) = self else { return None };
        crate::parts::ml_dsa::expand(level, seed.expose().try_into().ok()?).map(|(_, key)| key)
    }
}
