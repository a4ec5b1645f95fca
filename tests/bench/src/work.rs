//! Our own part in the work, and the keys for everyone's.

pub use bench_work::*;
use jose_core::{Algorithm, Policy};
use jose_keys::{
    Key,
    backend::{Backend, BoundKey, SigningKey, VerifyingKey},
};

pub fn ours(name: &str, backend: &'static dyn Backend, algorithm: Algorithm) -> Contestant {
    let ((signer, verifier), policy) = (our_keys(backend, algorithm), policy());
    Contestant::new(
        name,
        move |claims| jose_core::sign(claims, &signer).unwrap(),
        move |token| jose_core::verify(token, &verifier, &policy).ok(),
    )
}

pub fn our_keys(
    backend: &'static dyn Backend,
    algorithm: Algorithm,
) -> (SigningKey<dyn Backend>, VerifyingKey<dyn Backend>) {
    let key = jose_tests::key(algorithm);
    (
        SigningKey::with_backend(backend, key, algorithm).unwrap().with_key_id(KID),
        VerifyingKey::with_backend(backend, key, algorithm).unwrap(),
    )
}

pub fn policy() -> Policy {
    Policy::new().issuer(ISSUER).audience(AUDIENCE)
}

/// The key of an algorithm in the forms that the others read. All are empty for a secret.
#[derive(Default)]
pub struct Forms {
    pub pkcs8: Vec<u8>,
    pub spki: Vec<u8>,
    pub private_pem: String,
    pub public_pem: String,
}

impl Forms {
    pub fn of(algorithm: Algorithm) -> Self {
        let Key::Private(key) = jose_tests::key(algorithm) else { return Self::default() };
        let bound = BoundKey::for_signing(key, algorithm).unwrap();
        Self {
            pkcs8: bound.to_pkcs8().unwrap().expose().into(),
            spki: bound.to_spki().unwrap(),
            private_pem: String::from_utf8(key.to_private_pem().unwrap().expose().into()).unwrap(),
            public_pem: key.public_key().to_pem().unwrap(),
        }
    }
}
