//! Public-key operations on the host, to check that a device signs with the key that was opened.

use ecdsa::{RecoveryId, signature::hazmat::PrehashVerifier};
use jose_core::{Algorithm, Curve, Error, ErrorCode, Family, HashAlgorithm};
use jose_keys::backend::PublicParts;
use rsa::{BoxedUint, Pkcs1v15Sign, Pss};
use sha2::{Sha256, Sha384, Sha512};

use super::content::Content;

/// Evaluates `$body` with `$name` as the `ecdsa` module of `$curve`.
macro_rules! on_curve {
    ($curve:expr, |$name:ident| $body:expr) => {
        match $curve {
            Curve::P256 => {
                use p256::ecdsa as $name;
                $body
            }
            Curve::P384 => {
                use p384::ecdsa as $name;
                $body
            }
            Curve::P521 => {
                use p521::ecdsa as $name;
                $body
            }
            Curve::Secp256k1 => {
                use k256::ecdsa as $name;
                $body
            }
            _ => None,
        }
    };
}

/// Whether `signature`, in JOSE's form, is `key`'s.
pub(crate) fn holds(
    key: &PublicParts,
    algorithm: Algorithm,
    content: &Content<'_>,
    signature: &[u8],
) -> bool {
    verify(key, algorithm, content, signature).is_some()
}

/// The public keys under which an ECDSA signature holds (SEC 1 §4.1.6). Two signatures by one key
/// have one in common.
pub(crate) fn recover(curve: Curve, content: &Content<'_>, signature: &[u8]) -> Vec<Vec<u8>> {
    let candidate = |is_y_odd| {
        let digest = content.digest(curve.algorithm().family().hash()?).ok()?;
        on_curve!(curve, |ec| {
            let (signature, id) =
                (ec::Signature::from_slice(signature).ok()?, RecoveryId::new(is_y_odd, false));
            Some(
                ec::VerifyingKey::recover_from_prehash(digest.as_bytes(), &signature, id)
                    .ok()?
                    .to_sec1_bytes()
                    .into(),
            )
        })
    };
    [false, true].into_iter().filter_map(candidate).collect()
}

pub(super) fn pkcs1(hash: HashAlgorithm) -> Result<Pkcs1v15Sign, Error> {
    match hash {
        HashAlgorithm::Sha256 => Ok(Pkcs1v15Sign::new::<Sha256>()),
        HashAlgorithm::Sha384 => Ok(Pkcs1v15Sign::new::<Sha384>()),
        HashAlgorithm::Sha512 => Ok(Pkcs1v15Sign::new::<Sha512>()),
        other => {
            Err(Error::new(ErrorCode::Unsupported, format_args!("{other:?} is not supported")))
        }
    }
}

fn verify(
    key: &PublicParts,
    algorithm: Algorithm,
    content: &Content<'_>,
    signature: &[u8],
) -> Option<()> {
    let digest = algorithm.family().hash().and_then(|hash| content.digest(hash).ok());
    match (key, content) {
        (PublicParts::Rsa { n, e }, _) => {
            let [n, e] = [n, e].map(|number| BoxedUint::from_be_slice_vartime(number));
            let key = rsa::PublicKey::new_with_size_limits(n, e, 0..=usize::MAX).ok()?;
            let digest = digest.as_ref()?.as_bytes();
            match algorithm.family() {
                Family::RsaPkcs1(hash) => key.verify(pkcs1(hash).ok()?, digest, signature),
                Family::RsaPss(HashAlgorithm::Sha256) => {
                    key.verify(Pss::<Sha256>::new(), digest, signature)
                }
                Family::RsaPss(HashAlgorithm::Sha384) => {
                    key.verify(Pss::<Sha384>::new(), digest, signature)
                }
                Family::RsaPss(HashAlgorithm::Sha512) => {
                    key.verify(Pss::<Sha512>::new(), digest, signature)
                }
                _ => return None,
            }
            .ok()
        }
        (PublicParts::Ec { curve, point }, _) => on_curve!(curve, |ec| {
            let signature = ec::Signature::from_slice(signature).ok()?.normalize_s();
            ec::VerifyingKey::from_sec1_bytes(point)
                .ok()?
                .verify_prehash(digest?.as_bytes(), &signature)
                .ok()
        }),
        (PublicParts::Ed25519(bytes), Content::Message(message)) => {
            let key = ed25519_dalek::VerifyingKey::from_bytes(bytes).ok()?;
            signature::Verifier::verify(&key, message, &signature.try_into().ok()?).ok()
        }
        #[cfg(feature = "ml-dsa")]
        (PublicParts::MlDsa { .. }, Content::Message(message)) => {
            use jose_backend_rustcrypto::{KeyOptions, PublicKey, Verifier, VerifyingKey};
            let key = PublicKey::from_parts(key, &KeyOptions::new()).ok()?;
            VerifyingKey::new(&key, algorithm).ok()?.verify(message, signature).ok()
        }
        _ => None,
    }
}
