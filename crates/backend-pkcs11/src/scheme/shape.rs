use std::fmt;

use cryptoki_sys::{
    CK_KEY_TYPE, CK_ULONG, CKK_EC, CKK_EC_EDWARDS, CKK_GENERIC_SECRET, CKK_ML_DSA, CKK_RSA,
    CKK_SHA256_HMAC, CKK_SHA384_HMAC, CKK_SHA512_HMAC, CKP_ML_DSA_44, CKP_ML_DSA_65, CKP_ML_DSA_87,
};
use jose_core::{Algorithm, Curve, Error, ErrorCode, Family, MlDsaLevel};

/// `CKA_EC_PARAMS` in DER, or `CKA_PARAMETER_SET`. The first for each shape is the one that is written.
const PARAMETERS: [(Shape, &[u8]); 10] = [
    (Shape::Ec(Curve::P256), b"\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07"),
    (Shape::Ec(Curve::P384), b"\x06\x05\x2b\x81\x04\x00\x22"),
    (Shape::Ec(Curve::P521), b"\x06\x05\x2b\x81\x04\x00\x23"),
    (Shape::Ec(Curve::Secp256k1), b"\x06\x05\x2b\x81\x04\x00\x0a"),
    (Shape::Ed25519, b"\x06\x03\x2b\x65\x70"),
    (Shape::Ed25519, b"\x13\x0cedwards25519"),
    // GnuPG's identifier, on OpenPGP cards.
    (Shape::Ed25519, b"\x06\x09\x2b\x06\x01\x04\x01\xda\x47\x0f\x01"),
    (Shape::MlDsa(MlDsaLevel::L44), &CK_ULONG::to_ne_bytes(CKP_ML_DSA_44)),
    (Shape::MlDsa(MlDsaLevel::L65), &CK_ULONG::to_ne_bytes(CKP_ML_DSA_65)),
    (Shape::MlDsa(MlDsaLevel::L87), &CK_ULONG::to_ne_bytes(CKP_ML_DSA_87)),
];

/// A key's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// With the algorithm that its type is tied to, unless it is generic.
    Secret(Option<Algorithm>),
    Rsa,
    Ec(Curve),
    Ed25519,
    MlDsa(MlDsaLevel),
}

impl Shape {
    /// From `CKA_KEY_TYPE` and the parameters, if that type has any.
    pub(crate) fn new(key_type: Option<CK_KEY_TYPE>, parameters: &[u8]) -> Result<Self, Error> {
        let known = match key_type {
            Some(CKK_RSA) => Some(Self::Rsa),
            Some(CKK_GENERIC_SECRET) => Some(Self::Secret(None)),
            Some(CKK_SHA256_HMAC) => Some(Self::Secret(Some(Algorithm::Hs256))),
            Some(CKK_SHA384_HMAC) => Some(Self::Secret(Some(Algorithm::Hs384))),
            Some(CKK_SHA512_HMAC) => Some(Self::Secret(Some(Algorithm::Hs512))),
            Some(CKK_ML_DSA) if !cfg!(feature = "ml-dsa") => return Err(no_ml_dsa()),
            Some(CKK_EC | CKK_EC_EDWARDS | CKK_ML_DSA) => {
                PARAMETERS.iter().find(|row| row.1 == parameters).map(|row| row.0)
            }
            _ => None,
        };
        known.ok_or_else(|| {
            let message =
                "the key is not an HMAC, RSA, P-256, P-384, P-521, secp256k1, Ed25519 or ML-DSA key";
            Error::new(ErrorCode::Unsupported, message)
        })
    }

    pub(crate) fn for_algorithm(algorithm: Algorithm) -> Result<Self, Error> {
        match algorithm.family() {
            Family::Hmac(_) => Ok(Self::Secret(None)),
            Family::RsaPkcs1(_) | Family::RsaPss(_) => Ok(Self::Rsa),
            Family::Ecdsa(curve) => Ok(Self::Ec(curve)),
            Family::Ed25519 => Ok(Self::Ed25519),
            Family::MlDsa(_) if !cfg!(feature = "ml-dsa") => Err(no_ml_dsa()),
            Family::MlDsa(level) => Ok(Self::MlDsa(level)),
            _ => Err(Error::new(
                ErrorCode::Unsupported,
                format_args!("{algorithm} is not supported on tokens"),
            )),
        }
    }

    /// `wanted` if it fits, or the default if nothing is wanted.
    pub(super) fn algorithm(self, wanted: Option<Algorithm>) -> Result<Algorithm, Error> {
        let default = match self {
            Self::Secret(tied) => tied.unwrap_or(Algorithm::Hs256),
            Self::Rsa => Algorithm::Rs256,
            Self::Ec(curve) => curve.algorithm(),
            Self::Ed25519 => Algorithm::EdDsa,
            Self::MlDsa(level) => level.algorithm(),
        };
        match wanted {
            Some(wanted) if wanted != default && Self::for_algorithm(wanted)? != self => {
                Err(Error::new(
                    ErrorCode::Key,
                    format_args!("the key is {self}, which is not for {wanted}"),
                )
                .with_help(format_args!("use {default}")))
            }
            _ => Ok(wanted.unwrap_or(default)),
        }
    }

    pub(crate) fn parameters(self) -> Vec<u8> {
        PARAMETERS.iter().find(|row| row.0 == self).map(|row| row.1.into()).unwrap_or_default()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Secret(_) => f.write_str("an HMAC secret"),
            Self::Rsa => f.write_str("RSA"),
            Self::Ec(curve) => write!(f, "EC {curve}"),
            Self::Ed25519 => f.write_str("Ed25519"),
            Self::MlDsa(level) => level.algorithm().fmt(f),
        }
    }
}

fn no_ml_dsa() -> Error {
    Error::new(
        ErrorCode::Unsupported,
        "ML-DSA on a token needs this backend's cargo feature `ml-dsa`",
    )
}
