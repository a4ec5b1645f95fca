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

/// An RSA, ECDSA, Ed25519 or ML-DSA private key that has been checked. It is wiped from memory on
/// drop.
///
/// To sign with it, prepare it as a backend's [`SigningKey`](crate::backend::SigningKey).
///
/// ```
/// use jose_core::Algorithm;
/// use jose_keys::PrivateKey;
///
/// let key = PrivateKey::generate(Algorithm::Es256)?;
/// let pem = key.to_private_pem()?;
/// let read_back = PrivateKey::parse(pem.expose())?;
/// assert_eq!(read_back.public_key().thumbprint(), key.public_key().thumbprint());
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone)]
pub struct PrivateKey {
    public: PublicKey,
    pub(crate) parts: PrivateParts,
    pub(super) operations: Operations,
}

impl PrivateKey {
    /// Reads a private key in any format that [`Key::parse`](crate::Key::parse) accepts.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Key::parse`](crate::Key::parse). Also returns `key` if the
    /// input is a public key, a certificate or an HMAC secret.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), but `options` can give a passphrase, change the limits or allow
    /// weak keys.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse), and any error from the function given to
    /// [`KeyOptions::ask_passphrase`].
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        let Material { content, labels } = format::parse(bytes.as_ref(), options)?;
        match content {
            Content::Private(pair) => Ok(Self::new(pair, labels)),
            Content::Public(_) => Err(Self::only_public()),
            Content::Secret(_) => Err(not_a_key_pair()),
        }
    }

    /// Creates an Ed25519 key from raw bytes: either the 32-byte seed, or libsodium's 64 bytes,
    /// which are the seed followed by the public key.
    ///
    /// ```
    /// let key = jose_keys::PrivateKey::from_ed25519_seed(&[7; 32])?;
    /// # Ok::<(), jose_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns `key` if `seed` has any other length, or if the public key in it does not match the
    /// seed.
    pub fn from_ed25519_seed(seed: &[u8]) -> Result<Self, Error> {
        let pair = match seed.split_at_checked(32) {
            Some((seed, public)) if public.len() == 32 => parts::ed25519::pair(seed, Some(public)),
            _ => parts::ed25519::pair(seed, None),
        };
        Ok(Self::new(pair?, Labels::default()))
    }

    /// Creates an EC key from its raw private scalar, in big-endian order.
    ///
    /// # Errors
    ///
    /// Returns `key` if the scalar is out of range for `curve`. Also returns `key` if it is more
    /// than four bytes too short, because it then most likely belongs to another curve.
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

    /// Generates a key that is marked for `algorithm`. An RSA key has 2048 bits.
    ///
    /// This always uses RustCrypto. To use your backend, see [`Generator`](crate::Generator).
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is an HMAC, and `unavailable` if the system gives no random
    /// bytes. Returns `unsupported` if `algorithm` is ML-DSA and the cargo feature `ml-dsa` is off.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        Self::made_by(&BuiltIn, algorithm, RsaSize::default())
    }

    /// Like [`generate`](Self::generate), but generates an RSA key of the given size.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an RSA algorithm, and `unavailable` if the system
    /// gives no random bytes.
    pub fn generate_rsa(algorithm: Algorithm, size: RsaSize) -> Result<Self, Error> {
        size.check_algorithm(algorithm)?;
        Self::made_by(&BuiltIn, algorithm, size)
    }

    /// Returns the public key, which also holds the `kid` and the algorithm.
    pub fn public_key(&self) -> &PublicKey {
        &self.public
    }

    /// Sets the key's `kid`. Without one, its thumbprint is used as the `kid`.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { public: self.public.with_key_id(key_id), ..self }
    }

    /// Exports the private key as unencrypted PKCS#8 PEM. That format cannot store `kid` or `alg`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key cannot be encoded.
    pub fn to_private_pem(&self) -> Result<Sensitive, Error> {
        der_write::private_pem(&self.public.parts, &self.parts)
    }

    /// Exports the key as a JWK that includes the private members.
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
