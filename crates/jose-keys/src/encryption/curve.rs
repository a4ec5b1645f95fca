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
    /// All supported curves.
    pub const ALL: &[Self] = &[Self::P256, Self::P384, Self::P521, Self::X25519];

    /// Returns the curve of `key`, or `None` if the key cannot be used for ECDH-ES.
    pub fn of(key: &PublicParts) -> Option<Self> {
        match key {
            PublicParts::Ec { curve, .. } => {
                Self::ALL.iter().copied().find(|it| it.weierstrass() == Some(*curve))
            }
            PublicParts::X25519(_) => Some(Self::X25519),
            _ => None,
        }
    }

    /// Returns the name as it is written in a JWK's `crv`.
    pub const fn name(self) -> &'static str {
        match self.weierstrass() {
            Some(curve) => curve.name(),
            None => "X25519",
        }
    }

    /// Returns the length of a coordinate in bytes, which is also the length of a shared secret.
    pub const fn field_len(self) -> usize {
        match self.weierstrass() {
            Some(curve) => curve.field_len(),
            None => 32,
        }
    }

    /// Returns this curve as the type that [`PublicParts::Ec`] uses, or `None` for X25519.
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
