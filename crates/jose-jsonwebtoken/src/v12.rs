//! The provider for jsonwebtoken 12.

use jsonwebtoken12 as jwt;

provider!();

static PROVIDER: CryptoProvider = CryptoProvider {
    signer_factory: signer,
    verifier_factory: verifier,
    key_utils: jwt::crypto::KeyUtils {
        rsa_pub_components_from_private_key: |bytes| keys::rsa_numbers(bytes).map_err(theirs),
        rsa_pub_components_from_public_key: |bytes| keys::rsa_numbers(bytes).map_err(theirs),
        ec_pub_components_from_private_key: ec_coordinates,
        ed_pub_components_from_private_key: |bytes, _| keys::ed25519_point(bytes).map_err(theirs),
        compute_digest: |bytes, hash| {
            digest(bytes, hash)
                .ok_or_else(|| ErrorKind::Provider("that hash is not supported".into()).into())
        },
    },
};

fn bytes_of(key: &EncodingKey) -> &[u8] {
    key.as_bytes()
}

fn from_secret(handle: &[u8]) -> Result<EncodingKey, Error> {
    EncodingKey::from_secret(handle).map_err(|error| Error::new(ErrorCode::Key, error))
}
