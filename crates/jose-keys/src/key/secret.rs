use jose_core::{Algorithm, Error, ErrorCode, Family};

use crate::{
    error::weak,
    format,
    labels::Labels,
    options::KeyOptions,
    parts::{self, BuiltIn, Maker},
    sensitive::Sensitive,
};

/// An HMAC secret. It is wiped on drop.
///
/// Its length is checked when it is bound to an algorithm: it must be as long as the hash.
#[derive(Clone, Debug)]
pub struct Secret {
    pub(crate) bytes: Sensitive,
    pub(crate) labels: Labels,
    pub(super) allow_weak: bool,
}

impl Secret {
    /// Takes `bytes` exactly as they are.
    ///
    /// # Errors
    ///
    /// `key` if they hold a key in any form that can be recognised. Anyone who knows a public key could sign
    /// with it as a secret (RFC 8725 §2.1).
    pub fn new(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::new_with(bytes, &KeyOptions::new())
    }

    /// Like [`new`](Self::new), with options.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn new_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        let bytes = bytes.as_ref();
        format::check_secret(bytes, options)?;
        Ok(Self {
            bytes: Sensitive::new(bytes),
            labels: Labels::default(),
            allow_weak: options.allow_weak,
        })
    }

    /// Makes a random secret as long as the hash of `algorithm`, and marked for it.
    ///
    /// # Errors
    ///
    /// `usage` for any but an HMAC algorithm, and `unavailable` if the system has no randomness.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        Self::made_by(&BuiltIn, algorithm)
    }

    pub(crate) fn made_by(maker: &dyn Maker, algorithm: Algorithm) -> Result<Self, Error> {
        let Family::Hmac(hash) = algorithm.family() else {
            return Err(Error::new(ErrorCode::Usage, format_args!("{algorithm} has no secret"))
                .with_help("use `PrivateKey::generate`"));
        };
        Ok(Self {
            bytes: maker.random(hash.output_len())?,
            labels: Labels::only(algorithm),
            allow_weak: false,
        })
    }

    /// The `kid` that the secret was given.
    pub fn key_id(&self) -> Option<&str> {
        self.labels.key_id.as_deref()
    }

    /// Gives the secret a `kid`.
    #[must_use]
    pub fn with_key_id(mut self, key_id: impl Into<String>) -> Self {
        self.labels.key_id = Some(key_id.into());
        self
    }

    /// The algorithm that the secret is marked for, else HS256.
    pub fn default_algorithm(&self) -> Algorithm {
        self.labels.algorithm().unwrap_or(Algorithm::Hs256)
    }

    /// The secret as a JWK.
    pub fn to_private_jwk(&self) -> Sensitive {
        format::jwk_write::secret(self.bytes.expose(), &self.labels)
    }

    pub(crate) fn check_strength(&self, algorithm: Algorithm) -> Result<(), Error> {
        check_len(algorithm, self.bytes.expose().len(), self.allow_weak)
    }
}

impl KeyOptions {
    /// Applies the rule on weak keys to one that is out of reach, as in an HSM: a secret, or an RSA
    /// modulus, of `len` bytes.
    ///
    /// # Errors
    ///
    /// `weak_key` if that is too short for `algorithm`.
    #[doc(hidden)]
    pub fn check_len(&self, algorithm: Algorithm, len: usize) -> Result<(), Error> {
        match algorithm.family() {
            Family::Hmac(_) => check_len(algorithm, len, self.allow_weak),
            Family::RsaPkcs1(_) | Family::RsaPss(_) => {
                parts::rsa::check_bits(len.saturating_mul(8), self)
            }
            _ => Ok(()),
        }
    }
}

/// RFC 7518 §3.2.
fn check_len(algorithm: Algorithm, len: usize, allow_weak: bool) -> Result<(), Error> {
    if len == 0 {
        return Err(Error::new(ErrorCode::WeakKey, "the secret is empty"));
    }
    let needed = algorithm.signature_len().filter(|_| !allow_weak).unwrap_or(1);
    match len >= needed {
        true => Ok(()),
        false => Err(weak(format_args!(
            "{algorithm} needs a secret of at least {needed} bytes; this one has {len}"
        ))),
    }
}
