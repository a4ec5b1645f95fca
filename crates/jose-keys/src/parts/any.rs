//! What goes by the type of key.

use jose_core::{Algorithm, Error, ErrorCode, Family};

use super::{
    ec, ed25519, ml_dsa,
    numbers::{Pair, PublicParts},
    random::random,
    rsa::{self, RsaSize},
    x25519,
};
use crate::options::KeyOptions;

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

pub(crate) fn generate(algorithm: Algorithm, size: RsaSize) -> Result<Pair, Error> {
    match algorithm.family() {
        Family::RsaPkcs1(_) | Family::RsaPss(_) => rsa::generate(size),
        Family::Ecdsa(curve) => ec::generate(curve),
        Family::Ed25519 => ed25519::pair(random(32)?.expose(), None),
        Family::MlDsa(level) => ml_dsa::pair(level, random(32)?.expose(), None, None),
        _ => Err(Error::new(ErrorCode::Usage, format_args!("{algorithm} has no private key"))
            .with_help("use `Secret::generate`")),
    }
}
