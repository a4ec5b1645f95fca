use std::fmt;

use jose_core::{Algorithm, Curve, Error};

use super::public::PublicKey;
use crate::{
    error::{key_error, not_a_key_pair},
    format::{self, Content, Material, der_write, jwk_write},
    labels::{Labels, Operations},
    options::KeyOptions,
    parts::{self, BuiltIn, Maker, Pair, PrivateParts, RsaSize},
    sensitive::Sensitive,
};

/// A checked RSA, ECDSA, Ed25519 or ML-DSA private key. It is wiped on drop.
#[derive(Clone)]
pub struct PrivateKey {
    public: PublicKey,
    pub(crate) parts: PrivateParts,
    pub(super) operations: Operations,
}

impl PrivateKey {
    /// Reads a private key in any form of [`Key::parse`](crate::Key::parse).
    ///
    /// # Errors
    ///
    /// As for [`Key::parse`](crate::Key::parse), and `key` for a public key or an HMAC secret.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), with options.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        let Material { content, labels } = format::parse(bytes.as_ref(), options)?;
        match content {
            Content::Private(pair) => Ok(Self::new(pair, labels)),
            Content::Public(_) => Err(Self::only_public()),
            Content::Secret(_) => Err(not_a_key_pair()),
        }
    }

    /// Takes a raw Ed25519 key: the 32-byte seed, or libsodium's 64 bytes of seed and public key.
    ///
    /// ```
    /// let key = jose_keys::PrivateKey::from_ed25519_seed(&[7; 32])?;
    /// # Ok::<(), jose_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `key` for another length, or halves that do not belong together.
    pub fn from_ed25519_seed(seed: &[u8]) -> Result<Self, Error> {
        let pair = match seed.split_at_checked(32) {
            Some((seed, public)) if public.len() == 32 => parts::ed25519::pair(seed, Some(public)),
            _ => parts::ed25519::pair(seed, None),
        };
        Ok(Self::new(pair?, Labels::default()))
    }

    /// Takes a raw EC key: the big-endian scalar.
    ///
    /// # Errors
    ///
    /// `key` if it is out of range, or so short that it must be another curve's.
    pub fn from_ec_scalar(curve: Curve, scalar: &[u8]) -> Result<Self, Error> {
        // Some libraries drop leading zeros; one key in 2^40 has more than four.
        if scalar.len() + 4 < curve.field_len() {
            let (needed, found) = (curve.field_len(), scalar.len());
            return Err(key_error(format_args!(
                "a {curve} key has {needed} bytes; this has {found}"
            )));
        }
        Ok(Self::new(parts::ec::pair(curve, scalar, None)?, Labels::default()))
    }

    /// Makes a new key, marked for `algorithm`. An RSA key gets 2048 bits. RustCrypto makes it;
    /// a [`Generator`](crate::Generator) has your backend do so.
    ///
    /// # Errors
    ///
    /// `usage` for an HMAC algorithm, and `unavailable` if the system has no randomness.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        Self::made_by(&BuiltIn, algorithm, RsaSize::default())
    }

    /// Like [`generate`](Self::generate), for an RSA key of another size.
    ///
    /// # Errors
    ///
    /// `usage` unless `algorithm` is RSA's, and `unavailable` if the system has no randomness.
    pub fn generate_rsa(algorithm: Algorithm, size: RsaSize) -> Result<Self, Error> {
        size.check_algorithm(algorithm)?;
        Self::made_by(&BuiltIn, algorithm, size)
    }

    /// The public half, which also carries the `kid` and the algorithm.
    pub fn public_key(&self) -> &PublicKey {
        &self.public
    }

    /// Gives the key a `kid`, in place of its thumbprint.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { public: self.public.with_key_id(key_id), ..self }
    }

    /// The whole key as unencrypted PKCS#8 PEM, which has no place for `kid` or `alg`.
    ///
    /// # Errors
    ///
    /// `key` if the DER encoder fails.
    pub fn to_private_pem(&self) -> Result<Sensitive, Error> {
        der_write::private_pem(&self.public.parts, &self.parts)
    }

    /// The whole key as a JWK.
    pub fn to_private_jwk(&self) -> Sensitive {
        jwk_write::private(&self.public.parts, &self.parts, &self.public.labels, self.operations)
    }

    pub(crate) fn new((public, parts): Pair, labels: Labels) -> Self {
        let operations = labels.operations;
        Self { public: PublicKey::half(public, labels), parts, operations }
    }

    pub(crate) fn made_by(
        maker: &dyn Maker,
        algorithm: Algorithm,
        size: RsaSize,
    ) -> Result<Self, Error> {
        Ok(Self::new(parts::generate(maker, algorithm, size)?, Labels::only(algorithm)))
    }

    pub(crate) fn only_public() -> Error {
        key_error("this is a public key or a certificate, which cannot sign")
            .with_help("use its private key")
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrivateKey({}, {})", self.public.parts, self.public.thumbprint())
    }
}
