use jose_core::{Algorithm, Error, ErrorCode, Family};

use crate::{
    error::weak,
    format,
    labels::Labels,
    options::KeyOptions,
    parts::{self, BuiltIn, Maker},
    sensitive::Sensitive,
};

/// An HMAC secret. It is wiped from memory on drop.
///
/// Its length is checked when it is prepared for an algorithm. It must be at least as long as that
/// algorithm's hash, unless it was created with [`KeyOptions::allow_weak`].
///
/// ```
/// # fn demo(random_bytes: &[u8]) -> Result<(), jose_core::Error> {
/// let secret = jose_keys::Secret::new(random_bytes)?.with_key_id("sessions-1");
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Secret {
    pub(crate) bytes: Sensitive,
    pub(crate) labels: Labels,
    pub(super) allow_weak: bool,
}

impl Secret {
    /// Creates a secret from `bytes` exactly as they are. They are not trimmed or decoded.
    ///
    /// # Errors
    ///
    /// Returns `key` if the bytes contain a key in any format that can be recognised. If a public
    /// key were used as a secret, anyone who knows it could sign (RFC 8725 §2.1).
    ///
    /// Also returns `key` if they are longer than
    /// [`Limits::key_bytes`](jose_core::Limits::key_bytes).
    pub fn new(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::new_with(bytes, &KeyOptions::new())
    }

    /// Like [`new`](Self::new), but `options` can allow a weak secret or change the limits.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`new`](Self::new).
    pub fn new_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        let bytes = bytes.as_ref();
        format::check_secret(bytes, options)?;
        Ok(Self {
            bytes: Sensitive::new(bytes),
            labels: Labels::default(),
            allow_weak: options.allow_weak,
        })
    }

    /// Generates a random secret that is as long as the hash of `algorithm`, and is marked for that
    /// algorithm.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an HMAC, and `unavailable` if the system gives no
    /// random bytes.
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

    /// Returns the `kid` that the secret was given, if any. A secret has no default `kid`.
    pub fn key_id(&self) -> Option<&str> {
        self.labels.key_id.as_deref()
    }

    /// Sets the secret's `kid`.
    #[must_use]
    pub fn with_key_id(mut self, key_id: impl Into<String>) -> Self {
        self.labels.key_id = Some(key_id.into());
        self
    }

    /// Returns the algorithm that the secret is marked for, or HS256 if it is unmarked.
    pub fn default_algorithm(&self) -> Algorithm {
        self.labels.algorithm().unwrap_or(Algorithm::Hs256)
    }

    /// Exports the secret as a JWK.
    pub fn to_private_jwk(&self) -> Sensitive {
        format::jwk_write::secret(self.bytes.expose(), &self.labels)
    }

    pub(crate) fn check_strength(&self, algorithm: Algorithm) -> Result<(), Error> {
        check_len(algorithm, self.bytes.expose().len(), self.allow_weak)
    }
}

impl KeyOptions {
    /// Checks the strength of a key whose bytes cannot be read, such as one in an HSM. `len` is the
    /// length in bytes of the secret or of the RSA modulus.
    ///
    /// # Errors
    ///
    /// Returns `weak_key` if the key is too short for `algorithm`, and `key` if an RSA key exceeds
    /// the size limit.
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
