use std::fmt;

use jose_core::{Algorithm, Curve, Error, Family, MlDsaLevel};

use crate::{error::key_error, sensitive::Sensitive};

/// The components of a public key. Integers are big-endian.
///
/// A value that you build yourself is unchecked. One that comes from a
/// [`PublicKey`](crate::PublicKey) has been checked and is in canonical form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PublicParts {
    /// An RSA key. In canonical form, the integers have no leading zeros.
    Rsa {
        /// The modulus.
        n: Vec<u8>,
        /// The exponent.
        e: Vec<u8>,
    },
    /// A key on P-256, P-384, P-521 or secp256k1.
    Ec {
        /// The curve.
        curve: Curve,
        /// The point in SEC1 encoding. In canonical form, it is uncompressed.
        point: Vec<u8>,
    },
    /// An Ed25519 key.
    Ed25519([u8; 32]),
    /// An X25519 key, which is only for encryption.
    X25519([u8; 32]),
    /// An ML-DSA key.
    MlDsa {
        /// The parameter set.
        level: MlDsaLevel,
        /// The key as FIPS 204 encodes it.
        bytes: Vec<u8>,
    },
}

/// The secret components of a private key. Integers are big-endian, except for X25519.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum PrivateParts {
    /// An RSA key.
    Rsa(Box<RsaPrivateParts>),
    /// An EC private scalar, padded with leading zeros to the length of the curve's field.
    Ec(Sensitive),
    /// An Ed25519 seed.
    Ed25519(Sensitive),
    /// An X25519 scalar, little-endian and not yet clamped (RFC 7748 §5).
    X25519(Sensitive),
    /// An ML-DSA seed.
    MlDsa(Sensitive),
}

/// The secret components of an RSA key, named as in RFC 7518 §6.3.2.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RsaPrivateParts {
    /// The private exponent.
    pub d: Sensitive,
    /// The first prime.
    pub p: Sensitive,
    /// The second prime.
    pub q: Sensitive,
    /// `d` modulo `p - 1`.
    pub dp: Sensitive,
    /// `d` modulo `q - 1`.
    pub dq: Sensitive,
    /// The inverse of `q` modulo `p`.
    pub qi: Sensitive,
}

/// Both halves of a key, known to belong together.
pub(crate) type Pair = (PublicParts, PrivateParts);

impl PublicParts {
    pub(crate) fn default_algorithm(&self) -> Algorithm {
        match self {
            Self::Rsa { .. } => Algorithm::Rs256,
            Self::Ec { curve, .. } => curve.algorithm(),
            Self::MlDsa { level, .. } => level.algorithm(),
            // An X25519 key never becomes a signing key, so its answer is never used.
            Self::Ed25519(_) | Self::X25519(_) => Algorithm::EdDsa,
        }
    }

    pub(crate) fn fits(&self, algorithm: Algorithm) -> bool {
        match (self, algorithm.family()) {
            (Self::Rsa { .. }, Family::RsaPkcs1(_) | Family::RsaPss(_)) => true,
            (Self::Ec { curve, .. }, Family::Ecdsa(needed)) => *curve == needed,
            (Self::Ed25519(_), Family::Ed25519) => true,
            (Self::MlDsa { level, .. }, Family::MlDsa(needed)) => *level == needed,
            _ => false,
        }
    }
}

impl fmt::Display for PublicParts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rsa { n, .. } => write!(f, "RSA-{}", bits(n)),
            Self::Ec { curve, .. } => write!(f, "EC {curve}"),
            Self::Ed25519(_) => f.write_str("Ed25519"),
            Self::X25519(_) => f.write_str("X25519"),
            Self::MlDsa { level, .. } => level.algorithm().fmt(f),
        }
    }
}

pub(crate) fn halves_disagree() -> Error {
    key_error("the private and the public half of the key do not belong together")
        .with_help("export the key again from where it was made")
}

/// `bytes` as a number of exactly `width` bytes, if it fits.
pub(crate) fn left_pad(bytes: &[u8], width: usize) -> Option<Sensitive> {
    let digits = trim_zeros(bytes);
    let mut padded = Vec::with_capacity(width);
    padded.resize(width.checked_sub(digits.len())?, 0);
    padded.extend_from_slice(digits);
    Some(Sensitive::new(padded))
}

pub(super) fn trim_zeros(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..]
}

pub(super) fn bits(number: &[u8]) -> usize {
    let digits = trim_zeros(number);
    digits.first().map_or(0, |first| digits.len() * 8 - first.leading_zeros() as usize)
}
