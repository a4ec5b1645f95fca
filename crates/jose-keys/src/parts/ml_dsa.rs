use jose_core::{Error, ErrorCode, MlDsaLevel};
use subtle::ConstantTimeEq;

use super::numbers::{Pair, PrivateParts, PublicParts, halves_disagree};
use crate::{error::key_error, sensitive::Sensitive};

/// Any bytes of the right length are a key.
pub(crate) fn public(level: MlDsaLevel, bytes: &[u8]) -> Result<PublicParts, Error> {
    let (name, needed, found) = (level.algorithm(), level.public_key_len(), bytes.len());
    match found == needed {
        _ if !cfg!(feature = "ml-dsa") => Err(not_built(level)),
        true => Ok(PublicParts::MlDsa { level, bytes: bytes.into() }),
        false => Err(key_error(format_args!(
            "an {name} public key has {needed} bytes; this has {found}"
        ))),
    }
}

/// Builds the key from its seed. A public or expanded key that the file also holds must match it.
pub(crate) fn pair(
    level: MlDsaLevel,
    seed: &[u8],
    claimed_public: Option<&[u8]>,
    claimed_expanded: Option<&[u8]>,
) -> Result<Pair, Error> {
    let seed: &[u8; 32] = seed.try_into().map_err(|_| {
        key_error(format_args!(
            "an ML-DSA private key is a seed of 32 bytes; this has {}",
            seed.len()
        ))
    })?;
    let (bytes, expanded) = expand(level, seed).ok_or_else(|| not_built(level))?;
    if claimed_expanded.is_some_and(|claimed| !bool::from(claimed.ct_eq(expanded.expose()))) {
        return Err(key_error(
            "the seed and the expanded form of the ML-DSA key do not belong together",
        ));
    }
    match claimed_public.is_none_or(|claimed| claimed == bytes) {
        true => {
            Ok((PublicParts::MlDsa { level, bytes }, PrivateParts::MlDsa(Sensitive::new(*seed))))
        }
        false => Err(halves_disagree()),
    }
}

/// Derives the public key and the expanded private key from the seed.
#[cfg(feature = "ml-dsa")]
pub(crate) fn expand(level: MlDsaLevel, seed: &[u8; 32]) -> Option<(Vec<u8>, Sensitive)> {
    use ml_dsa::{ExpandedSigningKey, MlDsa44, MlDsa65, MlDsa87, MlDsaParams};

    fn at<P: MlDsaParams>(seed: &[u8; 32]) -> Option<(Vec<u8>, Sensitive)> {
        let key = ExpandedSigningKey::<P>::from_seed(seed.into());
        #[expect(deprecated, reason = "files and devices still hold this form")]
        let expanded = zeroize::Zeroizing::new(key.to_expanded());
        Some((key.verifying_key().encode().to_vec(), Sensitive::new(expanded.as_slice())))
    }
    match level {
        MlDsaLevel::L44 => at::<MlDsa44>(seed),
        MlDsaLevel::L65 => at::<MlDsa65>(seed),
        MlDsaLevel::L87 => at::<MlDsa87>(seed),
        _ => None,
    }
}

#[cfg(not(feature = "ml-dsa"))]
pub(crate) fn expand(_: MlDsaLevel, _: &[u8; 32]) -> Option<(Vec<u8>, Sensitive)> {
    None
}

/// The message names the feature, since only that is kept for a key that a set skips.
fn not_built(level: MlDsaLevel) -> Error {
    let name = level.algorithm();
    Error::new(
        ErrorCode::Unsupported,
        format_args!("an {name} key needs the cargo feature `ml-dsa`"),
    )
}
