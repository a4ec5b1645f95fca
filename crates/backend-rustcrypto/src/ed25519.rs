use ed25519_dalek::{SigningKey, VerifyingKey};
use jose_core::{Error, adapter::FromSignature};
use jose_keys::backend::{BoundKey, PrivateParts, PublicParts};

type Ed25519<K> = FromSignature<K, ed25519_dalek::Signature>;

pub(crate) fn private(key: &BoundKey<'_>) -> Result<Ed25519<SigningKey>, Error> {
    let PrivateParts::Ed25519(seed) = key.private()? else { return Err(key.unsupported()) };
    let inner = SigningKey::try_from(seed.expose()).map_err(|_| key.unsupported())?;
    Ok(FromSignature::new(inner, key.algorithm()))
}

pub(crate) fn public(key: &BoundKey<'_>) -> Result<Ed25519<VerifyingKey>, Error> {
    let PublicParts::Ed25519(bytes) = key.public()? else { return Err(key.unsupported()) };
    let inner = VerifyingKey::from_bytes(bytes).map_err(|_| key.unsupported())?;
    Ok(FromSignature::new(inner, key.algorithm()))
}
