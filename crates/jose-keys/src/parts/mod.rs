//! The numbers that make up a key, and the checks on them.

mod ec;
mod rsa;

use std::fmt;

use jose_core::{Algorithm, Curve, Error, ErrorCode, Family};

pub(crate) use self::ec::CURVES;
pub use self::rsa::{RsaPrivateParts, RsaSize};
use crate::{KeyOptions, Sensitive, key_error};

/// The numbers of a public key, big-endian. Those of a [`PublicKey`](crate::PublicKey) are checked
/// and canonical.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PublicParts {
    /// An RSA key, canonical without leading zeros.
    Rsa {
        /// The modulus.
        n: Vec<u8>,
        /// The exponent.
        e: Vec<u8>,
    },
    /// An ECDSA key.
    Ec {
        /// The curve.
        curve: Curve,
        /// The SEC1 point, canonical when uncompressed.
        point: Vec<u8>,
    },
    /// An Ed25519 key.
    Ed25519([u8; 32]),
}

/// The secret numbers of a private key, big-endian.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum PrivateParts {
    /// An RSA key.
    Rsa(Box<RsaPrivateParts>),
    /// An ECDSA scalar, as wide as its curve.
    Ec(Sensitive),
    /// An Ed25519 seed.
    Ed25519(Sensitive),
}

/// Both halves of a key, known to belong together.
pub(crate) type Pair = (PublicParts, PrivateParts);

impl PublicParts {
    pub(crate) fn checked(&self, options: &KeyOptions) -> Result<Self, Error> {
        match self {
            Self::Rsa { n, e } => rsa::public(n, e, options),
            Self::Ec { curve, point } => ec::public(*curve, point),
            Self::Ed25519(bytes) => ed25519_public(bytes),
        }
    }

    pub(crate) fn default_algorithm(&self) -> Algorithm {
        match self {
            Self::Rsa { .. } => Algorithm::Rs256,
            Self::Ec { curve, .. } => curve.algorithm(),
            Self::Ed25519(_) => Algorithm::EdDsa,
        }
    }

    pub(crate) fn fits(&self, algorithm: Algorithm) -> bool {
        match (self, algorithm.family()) {
            (Self::Rsa { .. }, Family::RsaPkcs1(_) | Family::RsaPss(_)) => true,
            (Self::Ec { curve, .. }, Family::Ecdsa(needed)) => *curve == needed,
            (Self::Ed25519(_), Family::Ed25519) => true,
            _ => false,
        }
    }
}

impl fmt::Display for PublicParts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rsa { n, .. } => write!(f, "RSA-{}", rsa::bits(n)),
            Self::Ec { curve, .. } => write!(f, "EC {curve}"),
            Self::Ed25519(_) => f.write_str("Ed25519"),
        }
    }
}

pub(crate) use self::{
    ec::{pair as ec_pair, public as ec_public},
    rsa::{check_bits as check_rsa_bits, pair as rsa_pair, public as rsa_public},
};

pub(crate) fn ed25519_public(bytes: &[u8]) -> Result<PublicParts, Error> {
    let bytes = ed25519_bytes(bytes)?;
    match ed25519_dalek::VerifyingKey::from_bytes(bytes) {
        // Anyone can sign for a point of small order.
        Ok(key) if key.is_weak() => Err(key_error("the Ed25519 key is a point of small order")),
        Ok(_) => Ok(PublicParts::Ed25519(*bytes)),
        Err(_) => Err(key_error("the Ed25519 key is not a point on the curve")),
    }
}

pub(crate) fn ed25519_pair(seed: &[u8], claimed: Option<&[u8]>) -> Result<Pair, Error> {
    let public =
        ed25519_dalek::SigningKey::from_bytes(ed25519_bytes(seed)?).verifying_key().to_bytes();
    match claimed.is_none_or(|claimed| claimed == public) {
        true => Ok((PublicParts::Ed25519(public), PrivateParts::Ed25519(Sensitive::new(seed)))),
        false => Err(halves_disagree()),
    }
}

pub(crate) fn generate(algorithm: Algorithm, size: RsaSize) -> Result<Pair, Error> {
    match algorithm.family() {
        Family::RsaPkcs1(_) | Family::RsaPss(_) => rsa::generate(size),
        Family::Ecdsa(curve) => ec::generate(curve),
        Family::Ed25519 => ed25519_pair(random(32)?.expose(), None),
        _ => Err(Error::new(ErrorCode::Usage, format_args!("{algorithm} has no private key"))
            .with_help("use `Secret::generate`")),
    }
}

pub(crate) fn random(len: usize) -> Result<Sensitive, Error> {
    let mut bytes = vec![0; len];
    getrandom::fill(&mut bytes).map_err(no_randomness)?;
    Ok(Sensitive::new(bytes))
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

fn trim_zeros(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..]
}

fn ed25519_bytes(bytes: &[u8]) -> Result<&[u8; 32], Error> {
    bytes.try_into().map_err(|_| {
        key_error(format_args!("an Ed25519 key has 32 bytes; this has {}", bytes.len()))
    })
}

fn no_randomness(error: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, format_args!("the system gave no random bytes: {error}"))
}
