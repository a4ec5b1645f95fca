use jose_core::Error;

use super::numbers::{Pair, PrivateParts, PublicParts, halves_disagree};
use crate::{error::key_error, sensitive::Sensitive};

pub(crate) fn public(bytes: &[u8]) -> Result<PublicParts, Error> {
    let bytes = exactly(bytes)?;
    match ed25519_dalek::VerifyingKey::from_bytes(bytes) {
        // Anyone can sign for a point of small order.
        Ok(key) if key.is_weak() => Err(key_error("the Ed25519 key is a point of small order")),
        Ok(_) => Ok(PublicParts::Ed25519(*bytes)),
        Err(_) => Err(key_error("the Ed25519 key is not a point on the curve")),
    }
}

pub(crate) fn pair(seed: &[u8], claimed: Option<&[u8]>) -> Result<Pair, Error> {
    let public = ed25519_dalek::SigningKey::from_bytes(exactly(seed)?).verifying_key().to_bytes();
    match claimed.is_none_or(|claimed| claimed == public) {
        true => Ok((PublicParts::Ed25519(public), PrivateParts::Ed25519(Sensitive::new(seed)))),
        false => Err(halves_disagree()),
    }
}

fn exactly(bytes: &[u8]) -> Result<&[u8; 32], Error> {
    bytes.try_into().map_err(|_| {
        key_error(format_args!("an Ed25519 key has 32 bytes; this has {}", bytes.len()))
    })
}
