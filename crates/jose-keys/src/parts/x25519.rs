use curve25519_dalek::{MontgomeryPoint, traits::IsIdentity};
use jose_core::Error;
use zeroize::Zeroizing;

use super::numbers::{Pair, PrivateParts, PublicParts, halves_disagree};
use crate::{
    error::{key_error, unsupported},
    options::KeyOptions,
    sensitive::Sensitive,
};

pub(crate) fn public(bytes: &[u8], options: &KeyOptions) -> Result<PublicParts, Error> {
    let point = MontgomeryPoint(*exactly(bytes, options)?);
    // Multiplying by the cofactor, 8, reveals a point of small order. Such a point gives the same
    // shared secret with every private key.
    match point.mul_bits_be([true, false, false, false].into_iter()).is_identity() {
        true => Err(key_error("the X25519 key is a point of small order")),
        false => Ok(PublicParts::X25519(point.0)),
    }
}

pub(crate) fn pair(
    scalar: &[u8],
    claimed: Option<&[u8]>,
    options: &KeyOptions,
) -> Result<Pair, Error> {
    let scalar = Zeroizing::new(*exactly(scalar, options)?);
    let public = MontgomeryPoint::mul_base_clamped(*scalar).0;
    match claimed.is_none_or(|claimed| claimed == public) {
        true => {
            Ok((PublicParts::X25519(public), PrivateParts::X25519(Sensitive::new(&scalar[..]))))
        }
        false => Err(halves_disagree()),
    }
}

fn exactly<'a>(bytes: &'a [u8], options: &KeyOptions) -> Result<&'a [u8; 32], Error> {
    if !options.for_encryption {
        return Err(unsupported("signing with X25519, which is for key agreement,"));
    }
    bytes.try_into().map_err(|_| {
        key_error(format_args!("an X25519 key has 32 bytes; this has {}", bytes.len()))
    })
}
