//! The value μ of FIPS 204, which a service can sign in place of a long message.

use jose_core::{Error, ErrorCode};
use jose_keys::PublicKey;

/// Computes μ for `message` under the ML-DSA key `key`, with the empty context.
///
/// # Errors
///
/// Returns `unsupported` for another kind of key, or without the feature `ml-dsa`.
pub fn external_mu(key: &PublicKey, message: &[u8]) -> Result<Vec<u8>, Error> {
    compute(key, message).ok_or_else(|| {
        Error::new(ErrorCode::Unsupported, "this needs an ML-DSA key and the feature `ml-dsa`")
    })
}

#[cfg(feature = "ml-dsa")]
fn compute(key: &PublicKey, message: &[u8]) -> Option<Vec<u8>> {
    use jose_core::MlDsaLevel;
    use jose_keys::backend::PublicParts;
    use ml_dsa::{MlDsa44, MlDsa65, MlDsa87, MlDsaParams, VerifyingKey};
    use shake::{Shake256, digest::Update};

    fn at<P: MlDsaParams>(key: &[u8], message: &[u8]) -> Option<Vec<u8>> {
        let feed = |hash: &mut Shake256| {
            hash.update(message);
            Ok(())
        };
        Some(VerifyingKey::<P>::decode(key.try_into().ok()?).compute_mu(feed, &[]).ok()?.to_vec())
    }

    match key.parts() {
        PublicParts::MlDsa { level: MlDsaLevel::L44, bytes } => at::<MlDsa44>(bytes, message),
        PublicParts::MlDsa { level: MlDsaLevel::L65, bytes } => at::<MlDsa65>(bytes, message),
        PublicParts::MlDsa { level: MlDsaLevel::L87, bytes } => at::<MlDsa87>(bytes, message),
        _ => None,
    }
}

#[cfg(not(feature = "ml-dsa"))]
fn compute(_: &PublicKey, _: &[u8]) -> Option<Vec<u8>> {
    None
}
