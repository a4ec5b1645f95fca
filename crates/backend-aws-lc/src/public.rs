//! Verifying with RSA and ECDSA.

use aws_lc_rs::signature::{self, ParsedPublicKey, RsaParameters, VerificationAlgorithm};
use jose_core::{Algorithm, Error};
use jose_keys::backend::{BoundKey, PublicParts, VerifyDigest};

use crate::digest;

pub(crate) struct Key(ParsedPublicKey);

impl Key {
    pub(crate) fn new(key: &BoundKey<'_>) -> Result<Self, Error> {
        let algorithm: &'static dyn VerificationAlgorithm = match key.algorithm() {
            // A weak key gets this far only by the caller's opt-in.
            Algorithm::Rs256 => {
                sized(key, &signature::RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY)?
            }
            Algorithm::Rs384 => sized(key, &signature::RSA_PKCS1_2048_8192_SHA384)?,
            Algorithm::Rs512 => {
                sized(key, &signature::RSA_PKCS1_1024_8192_SHA512_FOR_LEGACY_USE_ONLY)?
            }
            Algorithm::Ps256 => sized(key, &signature::RSA_PSS_2048_8192_SHA256)?,
            Algorithm::Ps384 => sized(key, &signature::RSA_PSS_2048_8192_SHA384)?,
            Algorithm::Ps512 => sized(key, &signature::RSA_PSS_2048_8192_SHA512)?,
            Algorithm::Es256 => &signature::ECDSA_P256_SHA256_FIXED,
            Algorithm::Es384 => &signature::ECDSA_P384_SHA384_FIXED,
            Algorithm::Es512 => &signature::ECDSA_P521_SHA512_FIXED,
            Algorithm::Es256K => &signature::ECDSA_P256K1_SHA256_FIXED,
            _ => return Err(key.unsupported()),
        };
        ParsedPublicKey::new(algorithm, key.to_spki()?).map(Self).map_err(|_| key.unsupported())
    }
}

impl VerifyDigest for Key {
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.0
            .verify_digest_sig(&digest::import(digest)?, signature)
            .map_err(|_| Error::bad_signature())
    }
}

/// AWS-LC checks the size only when verifying, where it would look like a wrong signature.
fn sized(key: &BoundKey<'_>, rsa: &'static RsaParameters) -> Result<&'static RsaParameters, Error> {
    let PublicParts::Rsa { n, .. } = key.public()? else { return Err(key.unsupported()) };
    let bits = n.len() * 8 - n.first().map_or(0, |first| first.leading_zeros() as usize);
    match (rsa.min_modulus_len() as usize..=rsa.max_modulus_len() as usize).contains(&bits) {
        true => Ok(rsa),
        false => Err(key.unsupported().with_help("use the RustCrypto or the OpenSSL backend")),
    }
}
