use std::{fmt, str::FromStr};

use jose_core::{Error, ErrorCode, Quoted};

use crate::parts::PublicParts;

/// A curve for ECDH.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Curve {
    /// NIST P-256.
    P256,
    /// NIST P-384.
    P384,
    /// NIST P-521.
    P521,
    /// X25519 (RFC 8037).
    X25519,
}

impl Curve {
    /// Every one.
    pub const ALL: &[Self] = &[Self::P256, Self::P384, Self::P521, Self::X25519];

    /// The curve of a key, if ECDH-ES is defined on it.
    pub fn of(key: &PublicParts) -> Option<Self> {
        match key {
            PublicParts::Ec { curve, .. } => {
                Self::ALL.iter().copied().find(|it| it.weierstrass() == Some(*curve))
            }
            PublicParts::X25519(_) => Some(Self::X25519),
            _ => None,
        }
    }

    /// The name, as a JWK's `crv` has it.
    pub const fn name(self) -> &'static str {
        match self.weierstrass() {
            Some(curve) => curve.name(),
            None => "X25519",
        }
    }

    /// The length of a coordinate, and so of a shared secret, in bytes.
    pub const fn field_len(self) -> usize {
        match self.weierstrass() {
            Some(curve) => curve.field_len(),
            None => 32,
        }
    }

    /// The same curve, as [`PublicParts::Ec`] names it.
    pub const fn weierstrass(self) -> Option<jose_core::Curve> {
        match self {
            Self::P256 => Some(jose_core::Curve::P256),
            Self::P384 => Some(jose_core::Curve::P384),
            Self::P521 => Some(jose_core::Curve::P521),
            Self::X25519 => None,
        }
    }
}

impl FromStr for Curve {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|curve| curve.name() == name).ok_or_else(|| {
            Error::new(
                ErrorCode::Unsupported,
                format_args!("the curve {} is not supported for ECDH", Quoted::new(name)),
            )
            .with_help("use P-256, P-384, P-521 or X25519")
        })
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
