//! Maps Google's algorithms to JOSE's.

use google_cloud_kms_v1::model::crypto_key_version::CryptoKeyVersionAlgorithm as Theirs;
use jose_core::Algorithm;

/// Returns `None` for a version that cannot make a JWS.
pub(crate) fn to_jose(theirs: &Theirs) -> Option<Algorithm> {
    use Theirs::*;
    Some(match theirs {
        RsaSignPkcs12048Sha256 | RsaSignPkcs13072Sha256 | RsaSignPkcs14096Sha256 => {
            Algorithm::Rs256
        }
        RsaSignPkcs14096Sha512 => Algorithm::Rs512,
        RsaSignPss2048Sha256 | RsaSignPss3072Sha256 | RsaSignPss4096Sha256 => Algorithm::Ps256,
        RsaSignPss4096Sha512 => Algorithm::Ps512,
        EcSignP256Sha256 => Algorithm::Es256,
        EcSignP384Sha384 => Algorithm::Es384,
        EcSignSecp256K1Sha256 => Algorithm::Es256K,
        EcSignEd25519 => Algorithm::EdDsa,
        PqSignMlDsa44 | PqSignMlDsa44ExternalMu => Algorithm::MlDsa44,
        PqSignMlDsa65 | PqSignMlDsa65ExternalMu => Algorithm::MlDsa65,
        PqSignMlDsa87 | PqSignMlDsa87ExternalMu => Algorithm::MlDsa87,
        _ => return None,
    })
}

/// Whether such a version is sent μ in place of the message.
pub(crate) fn takes_mu(theirs: &Theirs) -> bool {
    use Theirs::*;
    matches!(theirs, PqSignMlDsa44ExternalMu | PqSignMlDsa65ExternalMu | PqSignMlDsa87ExternalMu)
}
