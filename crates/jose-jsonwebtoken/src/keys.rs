//! From the bytes in jsonwebtoken's keys to our keys. Nothing here depends on its version.

use std::sync::Arc;

use jose_core::{Algorithm, Curve, Error, ErrorCode, Family, Signer, Verifier};
use jose_keys::{
    Key, KeyOptions, PrivateKey, PublicKey, Secret,
    backend::{Backend, BoundKey, PublicParts},
    key_pair::require_public_key,
};

use crate::registry;

pub(crate) fn signer(
    backend: &dyn Backend,
    bytes: &[u8],
    algorithm: Algorithm,
) -> Result<Arc<dyn Signer>, Error> {
    if let Some(signer) = registry::get(bytes)? {
        if !signer.algorithm().has_name(algorithm.name()) {
            let message =
                format!("the key is for {}; the header says {algorithm}", signer.algorithm());
            return Err(Error::new(ErrorCode::Key, message));
        }
        return Ok(signer);
    }
    let key: Key = match algorithm.family() {
        Family::Hmac(_) => secret(bytes)?,
        _ => PrivateKey::parse(bytes)?.into(),
    };
    backend.signer(&BoundKey::for_signing(&key, algorithm)?).map(Arc::from)
}

pub(crate) fn verifier(
    backend: &dyn Backend,
    key: &Key,
    algorithm: Algorithm,
) -> Result<Box<dyn Verifier>, Error> {
    backend.verifier(&BoundKey::for_verifying(key, algorithm)?)
}

/// jsonwebtoken keeps a curve's public key as a bare point, and RSA's as PKCS#1.
pub(crate) fn verifying_key(bytes: &[u8], algorithm: Algorithm) -> Result<Key, Error> {
    let key = match (algorithm.family(), bytes) {
        (Family::Hmac(_), _) => return secret(bytes),
        (Family::Ecdsa(curve), [2..=4, ..]) => PublicKey::from_ec_point(curve, bytes),
        (Family::Ed25519, _) if bytes.len() == 32 => PublicKey::from_ed25519_point(bytes),
        _ => PublicKey::parse(bytes),
    };
    key.map(Key::from)
}

pub(crate) fn rsa_key(n: &[u8], e: &[u8]) -> Result<Key, Error> {
    let trimmed = |number: &[u8]| number.iter().copied().skip_while(|byte| *byte == 0).collect();
    PublicKey::from_parts(&PublicParts::Rsa { n: trimmed(n), e: trimmed(e) }, &KeyOptions::new())
        .map(Key::from)
}

/// The modulus and the exponent.
pub(crate) fn rsa_numbers(bytes: &[u8]) -> Result<(Vec<u8>, Vec<u8>), Error> {
    match public_half(bytes)?.parts() {
        PublicParts::Rsa { n, e } => Ok((n.clone(), e.clone())),
        _ => Err(wrong_type()),
    }
}

pub(crate) fn ec_coordinates(bytes: &[u8], wanted: Curve) -> Result<(Vec<u8>, Vec<u8>), Error> {
    match public_half(bytes)?.parts() {
        PublicParts::Ec { curve, point } if *curve == wanted => {
            let (x, y) = point[1..].split_at(curve.field_len());
            Ok((x.into(), y.into()))
        }
        _ => Err(wrong_type()),
    }
}

#[cfg(feature = "v12")]
pub(crate) fn ed25519_point(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    match public_half(bytes)?.parts() {
        PublicParts::Ed25519(point) => Ok(point.to_vec()),
        _ => Err(wrong_type()),
    }
}

fn public_half(bytes: &[u8]) -> Result<PublicKey, Error> {
    match registry::get(bytes)? {
        Some(signer) => require_public_key(&signer),
        None => Key::parse(bytes)?.public_key().cloned().ok_or_else(wrong_type),
    }
}

/// jsonwebtoken takes a secret of any length, and installing us must not break its other callers.
fn secret(bytes: &[u8]) -> Result<Key, Error> {
    Secret::new_with(bytes, &KeyOptions::new().allow_weak()).map(Key::from)
}

fn wrong_type() -> Error {
    Error::new(ErrorCode::Key, "the key is of another type than the algorithm needs")
}
