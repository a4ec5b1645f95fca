use core::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, ErrorCode, Quoted};

/// A JWS signature algorithm. There is no `none`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// HMAC with SHA-256.
    Hs256,
    /// HMAC with SHA-384.
    Hs384,
    /// HMAC with SHA-512.
    Hs512,
    /// RSASSA-PKCS1-v1_5 with SHA-256.
    Rs256,
    /// RSASSA-PKCS1-v1_5 with SHA-384.
    Rs384,
    /// RSASSA-PKCS1-v1_5 with SHA-512.
    Rs512,
    /// RSASSA-PSS with SHA-256.
    Ps256,
    /// RSASSA-PSS with SHA-384.
    Ps384,
    /// RSASSA-PSS with SHA-512.
    Ps512,
    /// ECDSA on P-256 with SHA-256.
    Es256,
    /// ECDSA on P-384 with SHA-384.
    Es384,
    /// ECDSA on P-521 with SHA-512.
    Es512,
    /// ECDSA on secp256k1 with SHA-256 (RFC 8812).
    Es256K,
    /// Ed25519 under its RFC 8037 name, which most verifiers expect.
    EdDsa,
    /// Ed25519 under its RFC 9864 name.
    Ed25519,
    /// ML-DSA-44 (RFC 9964). Keys for all three ML-DSA algorithms need a backend's cargo feature
    /// `ml-dsa`.
    MlDsa44,
    /// ML-DSA-65.
    MlDsa65,
    /// ML-DSA-87.
    MlDsa87,
}

impl Algorithm {
    /// Every algorithm. Later releases may add to its end.
    #[rustfmt::skip]
    pub const ALL: &[Self] = &[
        Self::Hs256, Self::Hs384, Self::Hs512, Self::Rs256, Self::Rs384, Self::Rs512,
        Self::Ps256, Self::Ps384, Self::Ps512, Self::Es256, Self::Es384, Self::Es512,
        Self::Es256K, Self::EdDsa, Self::Ed25519, Self::MlDsa44, Self::MlDsa65, Self::MlDsa87,
    ];

    /// Returns the algorithm's name, as it is written in `alg`.
    pub const fn name(self) -> &'static str {
        self.row().0
    }

    /// The signature scheme, with its parameters.
    pub const fn family(self) -> Family {
        self.row().1
    }

    /// Returns whether `name`, from a header, names this algorithm. `EdDSA` and `Ed25519` are two
    /// names for the same one, and each accepts the other.
    #[inline]
    pub fn has_name(self, name: &str) -> bool {
        name == self.name()
            || (self.family() == Family::Ed25519 && matches!(name, "EdDSA" | "Ed25519"))
    }

    /// Returns the length of a signature in bytes, or `None` for RSA, where it depends on the key.
    pub const fn signature_len(self) -> Option<usize> {
        match self.family() {
            Family::Hmac(hash) => Some(hash.output_len()),
            Family::Ecdsa(curve) => Some(2 * curve.field_len()),
            Family::Ed25519 => Some(64),
            Family::MlDsa(level) => Some(level.row().2),
            Family::RsaPkcs1(_) | Family::RsaPss(_) => None,
        }
    }

    const fn row(self) -> (&'static str, Family) {
        use HashAlgorithm::{Sha256, Sha384, Sha512};
        match self {
            Self::Hs256 => ("HS256", Family::Hmac(Sha256)),
            Self::Hs384 => ("HS384", Family::Hmac(Sha384)),
            Self::Hs512 => ("HS512", Family::Hmac(Sha512)),
            Self::Rs256 => ("RS256", Family::RsaPkcs1(Sha256)),
            Self::Rs384 => ("RS384", Family::RsaPkcs1(Sha384)),
            Self::Rs512 => ("RS512", Family::RsaPkcs1(Sha512)),
            Self::Ps256 => ("PS256", Family::RsaPss(Sha256)),
            Self::Ps384 => ("PS384", Family::RsaPss(Sha384)),
            Self::Ps512 => ("PS512", Family::RsaPss(Sha512)),
            Self::Es256 => ("ES256", Family::Ecdsa(Curve::P256)),
            Self::Es384 => ("ES384", Family::Ecdsa(Curve::P384)),
            Self::Es512 => ("ES512", Family::Ecdsa(Curve::P521)),
            Self::Es256K => ("ES256K", Family::Ecdsa(Curve::Secp256k1)),
            Self::EdDsa => ("EdDSA", Family::Ed25519),
            Self::Ed25519 => ("Ed25519", Family::Ed25519),
            Self::MlDsa44 => ("ML-DSA-44", Family::MlDsa(MlDsaLevel::L44)),
            Self::MlDsa65 => ("ML-DSA-65", Family::MlDsa(MlDsaLevel::L65)),
            Self::MlDsa87 => ("ML-DSA-87", Family::MlDsa(MlDsaLevel::L87)),
        }
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match Self::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(name)) {
            Some(known) if known.name() == name => Ok(*known),
            similar => {
                let message = format_args!("{} is not a signature algorithm", Quoted::new(name));
                let error = Error::new(ErrorCode::Unsupported, message);
                Err(match similar {
                    Some(known) => error.with_help(format_args!("case matters: write {known}")),
                    None => error
                        .with_help("use HS, RS, PS or ES with 256, 384 or 512; ES256K; EdDSA; or ML-DSA-44, -65 or -87"),
                })
            }
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Writes the algorithm's name, such as `"ES256"`.
impl Serialize for Algorithm {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// Reads the algorithm's name, in its exact case.
impl<'de> Deserialize<'de> for Algorithm {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        alloc::string::String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

/// The signature scheme behind an [`Algorithm`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// HMAC.
    Hmac(HashAlgorithm),
    /// RSASSA-PKCS1-v1_5.
    RsaPkcs1(HashAlgorithm),
    /// RSASSA-PSS, with MGF1 on the same hash and a salt as long as the hash.
    RsaPss(HashAlgorithm),
    /// ECDSA, with the hash that JOSE pairs with the curve.
    Ecdsa(Curve),
    /// Pure Ed25519.
    Ed25519,
    /// Pure ML-DSA, with an empty context.
    MlDsa(MlDsaLevel),
}

impl Family {
    /// Returns the hash that is applied to the message, or `None` for Ed25519 and ML-DSA, which
    /// take the whole message.
    pub const fn hash(self) -> Option<HashAlgorithm> {
        match self {
            Self::Hmac(hash) | Self::RsaPkcs1(hash) | Self::RsaPss(hash) => Some(hash),
            Self::Ecdsa(Curve::P256 | Curve::Secp256k1) => Some(HashAlgorithm::Sha256),
            Self::Ecdsa(Curve::P384) => Some(HashAlgorithm::Sha384),
            Self::Ecdsa(Curve::P521) => Some(HashAlgorithm::Sha512),
            Self::Ed25519 | Self::MlDsa(_) => None,
        }
    }
}

/// A hash function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HashAlgorithm {
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
}

impl HashAlgorithm {
    /// The length of a digest in bytes.
    pub const fn output_len(self) -> usize {
        match self {
            Self::Sha256 => 32,
            Self::Sha384 => 48,
            Self::Sha512 => 64,
        }
    }
}

/// An ECDSA curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Curve {
    /// NIST P-256, also called prime256v1 and secp256r1.
    P256,
    /// NIST P-384.
    P384,
    /// NIST P-521.
    P521,
    /// secp256k1.
    Secp256k1,
}

impl Curve {
    /// The value of a JWK's `crv`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::P256 => "P-256",
            Self::P384 => "P-384",
            Self::P521 => "P-521",
            Self::Secp256k1 => "secp256k1",
        }
    }

    /// The length of a coordinate or a scalar in bytes.
    pub const fn field_len(self) -> usize {
        match self {
            Self::P256 | Self::Secp256k1 => 32,
            Self::P384 => 48,
            Self::P521 => 66,
        }
    }

    /// The one algorithm that signs on this curve.
    pub const fn algorithm(self) -> Algorithm {
        match self {
            Self::P256 => Algorithm::Es256,
            Self::P384 => Algorithm::Es384,
            Self::P521 => Algorithm::Es512,
            Self::Secp256k1 => Algorithm::Es256K,
        }
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A parameter set of ML-DSA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MlDsaLevel {
    /// ML-DSA-44.
    L44,
    /// ML-DSA-65.
    L65,
    /// ML-DSA-87.
    L87,
}

impl MlDsaLevel {
    /// Every parameter set.
    pub const ALL: &[Self] = &[Self::L44, Self::L65, Self::L87];

    /// The one algorithm that signs at this level.
    pub const fn algorithm(self) -> Algorithm {
        self.row().0
    }

    /// The length of a public key in bytes.
    pub const fn public_key_len(self) -> usize {
        self.row().1
    }

    /// FIPS 204, table 2: the lengths of a public key and of a signature.
    const fn row(self) -> (Algorithm, usize, usize) {
        match self {
            Self::L44 => (Algorithm::MlDsa44, 1312, 2420),
            Self::L65 => (Algorithm::MlDsa65, 1952, 3309),
            Self::L87 => (Algorithm::MlDsa87, 2592, 4627),
        }
    }
}
