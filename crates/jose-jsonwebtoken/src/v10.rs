//! The provider for jsonwebtoken 10.

use jsonwebtoken10 as jwt;
use signature2 as signature;

provider!();

static PROVIDER: CryptoProvider = CryptoProvider {
    signer_factory: signer,
    verifier_factory: verifier,
    jwk_utils: jwt::crypto::JwkUtils {
        extract_rsa_public_key_components: |bytes| keys::rsa_numbers(bytes).map_err(theirs),
        extract_ec_public_key_coordinates: ec_coordinates,
        // This version has no hash that we lack.
        compute_digest: |bytes, hash| digest(bytes, hash).unwrap_or_default(),
    },
};

fn bytes_of(key: &EncodingKey) -> &[u8] {
    key.inner()
}

fn from_secret(handle: &[u8]) -> Result<EncodingKey, Error> {
    Ok(EncodingKey::from_secret(handle))
}
