//! Generating and checking a key of any type.

use jose_core::{Algorithm, Curve, Error, ErrorCode, Family};

use super::{
    ec, ed25519, ml_dsa,
    numbers::{Pair, PublicParts},
    random::random,
    rsa::{self, RsaSize},
    x25519,
};
use crate::{options::KeyOptions, sensitive::Sensitive};

/// The kind of key material that [`Backend::generate_key`](crate::backend::Backend::generate_key)
/// must return.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyKind {
    /// An RSA key with the exponent 65537, as PKCS#8 DER.
    Rsa(RsaSize),
    /// A key on this curve, as PKCS#8 DER.
    Ec(Curve),
    /// This many random bytes. They become a secret, or an Ed25519, X25519 or ML-DSA private key.
    Random(usize),
}

/// A source of new keys and random bytes.
pub(crate) trait Maker {
    /// Generates an RSA or EC key pair.
    fn pair(&self, kind: KeyKind) -> Result<Pair, Error>;

    fn random(&self, len: usize) -> Result<Sensitive, Error>;
}

/// RustCrypto, on the system's randomness.
pub(crate) struct BuiltIn;

impl Maker for BuiltIn {
    fn pair(&self, kind: KeyKind) -> Result<Pair, Error> {
        match kind {
            KeyKind::Rsa(size) => rsa::generate(size),
            KeyKind::Ec(curve) => ec::generate(curve),
            KeyKind::Random(_) => Err(Error::new(ErrorCode::Usage, "random bytes are no key pair")),
        }
    }

    fn random(&self, len: usize) -> Result<Sensitive, Error> {
        random(len)
    }
}

impl PublicParts {
    pub(crate) fn checked(&self, options: &KeyOptions) -> Result<Self, Error> {
        match self {
            Self::Rsa { n, e } => rsa::public(n, e, options),
            Self::Ec { curve, point } => ec::public(*curve, point),
            Self::Ed25519(bytes) => ed25519::public(bytes),
            Self::X25519(bytes) => x25519::public(bytes, options),
            Self::MlDsa { level, bytes } => ml_dsa::public(*level, bytes),
        }
    }
}

pub(crate) fn generate(
    maker: &dyn Maker,
    algorithm: Algorithm,
    size: RsaSize,
) -> Result<Pair, Error> {
    match algorithm.family() {
        Family::RsaPkcs1(_) | Family::RsaPss(_) => maker.pair(KeyKind::Rsa(size)),
        Family::Ecdsa(curve) => maker.pair(KeyKind::Ec(curve)),
        Family::Ed25519 => ed25519::pair(maker.random(32)?.expose(), None),
        Family::MlDsa(level) => ml_dsa::pair(level, maker.random(32)?.expose(), None, None),
        _ => Err(Error::new(ErrorCode::Usage, format_args!("{algorithm} has no private key"))
            .with_help("use `Secret::generate`")),
    }
}
