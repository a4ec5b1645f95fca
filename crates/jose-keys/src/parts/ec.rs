use jose_core::{Curve, Error, ErrorCode};
use p256::elliptic_curve::{Generate, sec1::ToSec1Point};
use zeroize::Zeroizing;

use super::{
    numbers::{Pair, PrivateParts, PublicParts, halves_disagree, left_pad},
    random::no_randomness,
};
use crate::error::key_error;

pub(crate) const CURVES: [Curve; 4] = [Curve::P256, Curve::P384, Curve::P521, Curve::Secp256k1];

/// Evaluates `$body` with `$name` as the crate that implements `$curve`.
macro_rules! on_curve {
    ($curve:expr, |$name:ident| $body:expr) => {
        match $curve {
            Curve::P256 => {
                use p256 as $name;
                $body
            }
            Curve::P384 => {
                use p384 as $name;
                $body
            }
            Curve::P521 => {
                use p521 as $name;
                $body
            }
            Curve::Secp256k1 => {
                use k256 as $name;
                $body
            }
            other => {
                return Err(Error::new(
                    ErrorCode::Unsupported,
                    format_args!("{other} is not supported"),
                ))
            }
        }
    };
}

pub(crate) fn public(curve: Curve, point: &[u8]) -> Result<PublicParts, Error> {
    let uncompressed = on_curve!(curve, |ec| {
        ec::PublicKey::from_sec1_bytes(point)
            .map(|key| key.to_sec1_point(false).as_bytes().to_vec())
    });
    // The crates also take a "compact" point, which no standard has.
    match (point.first(), uncompressed) {
        (Some(2..=4), Ok(point)) => Ok(PublicParts::Ec { curve, point }),
        _ => Err(key_error(format_args!("the public key is not a point on the curve {curve}"))),
    }
}

pub(crate) fn pair(curve: Curve, scalar: &[u8], claimed: Option<&[u8]>) -> Result<Pair, Error> {
    let out_of_range = || key_error(format_args!("the private key is out of range for {curve}"));
    let scalar = left_pad(scalar, curve.field_len()).ok_or_else(out_of_range)?;
    let point = on_curve!(curve, |ec| {
        let key = ec::SecretKey::from_slice(scalar.expose()).map_err(|_| out_of_range())?;
        key.public_key().to_sec1_point(false).as_bytes().to_vec()
    });
    let derived = PublicParts::Ec { curve, point };
    match claimed.map(|claimed| public(curve, claimed)).transpose()? {
        Some(claimed) if claimed != derived => Err(halves_disagree()),
        _ => Ok((derived, PrivateParts::Ec(scalar))),
    }
}

pub(crate) fn generate(curve: Curve) -> Result<Pair, Error> {
    on_curve!(curve, |ec| {
        let key = ec::SecretKey::try_generate().map_err(no_randomness)?;
        pair(curve, &Zeroizing::new(key.to_bytes()), None)
    })
}
