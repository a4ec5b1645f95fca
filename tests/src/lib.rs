//! Fixtures, and the checks that every backend must pass.

pub mod allocations;
#[cfg(feature = "clouds")]
pub mod clouds;
pub mod conformance;
pub mod crl;
pub mod encryption;
pub mod forms;
pub mod http;
pub mod log;
pub mod pki;
pub mod process;
pub mod properties;
pub mod rfc;
pub mod rig;
pub mod services;

use std::{fmt::Debug, sync::OnceLock};

use aws_lc_rs::signature as aws_lc;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jose_core::{Algorithm, Error, Family, Policy, Signer, Verifier};
use jose_keys::{
    Key, Secret,
    backend::{Backend, SigningKey, VerifyingKey},
};
use openssl::{ec, hash::MessageDigest, nid::Nid, pkey::PKey, rsa::Rsa};

pub const SECRET: &[u8] = b"0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

pub const BACKENDS: [&dyn Backend; 3] = [
    &jose_backend_rustcrypto::Backend,
    &jose_backend_openssl::Backend,
    &jose_backend_aws_lc::Backend,
];

/// Those that every software backend and SoftHSM have.
pub const CLASSICAL: &[Algorithm] = Algorithm::ALL.split_at(15).0;
pub const ML_DSA: &[Algorithm] = Algorithm::ALL.split_at(15).1;

/// The software backends that should have `algorithm`.
pub fn backends_for(algorithm: Algorithm) -> Vec<&'static dyn Backend> {
    match ML_DSA.contains(&algorithm) && openssl::version::number() < 0x3050_0000 {
        true => vec![BACKENDS[0], BACKENDS[2]],
        false => BACKENDS.into(),
    }
}

/// The two sides of one key on one backend.
pub struct Pair {
    pub signer: Box<dyn Signer>,
    pub verifier: Box<dyn Verifier>,
    /// What software can verify with, unless the key is a secret that never left its token.
    pub reference: Option<Key>,
}

impl Pair {
    pub fn new(backend: &dyn Backend, key: &Key, algorithm: Algorithm) -> Self {
        Self {
            signer: Box::new(SigningKey::with_backend(backend, key, algorithm).unwrap()),
            verifier: Box::new(VerifyingKey::with_backend(backend, key, algorithm).unwrap()),
            reference: Some(key.clone()),
        }
    }

    pub fn of(algorithm: Algorithm) -> Self {
        Self::new(BACKENDS[2], key(algorithm), algorithm)
    }
}

/// The same key each time within a process, made by OpenSSL or AWS-LC and not by the code under test.
pub fn key(algorithm: Algorithm) -> &'static Key {
    static KEYS: [OnceLock<Key>; Algorithm::ALL.len()] =
        [const { OnceLock::new() }; Algorithm::ALL.len()];
    let is_rsa = matches!(algorithm.family(), Family::RsaPkcs1(_) | Family::RsaPss(_));
    KEYS[if is_rsa { Algorithm::Rs256 } else { algorithm } as usize].get_or_init(|| {
        let on = |curve| {
            PKey::from_ec_key(
                ec::EcKey::generate(&ec::EcGroup::from_curve_name(curve).unwrap()).unwrap(),
            )
        };
        let ml_dsa = |level| {
            let pair = aws_lc::PqdsaKeyPair::generate(level).unwrap();
            Key::parse(pair.to_pkcs8v1().unwrap()).unwrap()
        };
        let key = match algorithm {
            Algorithm::MlDsa44 => return ml_dsa(&aws_lc::ML_DSA_44_SIGNING),
            Algorithm::MlDsa65 => return ml_dsa(&aws_lc::ML_DSA_65_SIGNING),
            Algorithm::MlDsa87 => return ml_dsa(&aws_lc::ML_DSA_87_SIGNING),

            Algorithm::Hs256 | Algorithm::Hs384 | Algorithm::Hs512 => {
                return Secret::new(SECRET).unwrap().into();
            }
            Algorithm::Es256 => on(Nid::X9_62_PRIME256V1),
            Algorithm::Es384 => on(Nid::SECP384R1),
            Algorithm::Es512 => on(Nid::SECP521R1),
            Algorithm::Es256K => on(Nid::SECP256K1),
            Algorithm::EdDsa | Algorithm::Ed25519 => PKey::generate_ed25519(),
            _ => PKey::from_rsa(Rsa::generate(2048).unwrap()),
        };
        Key::parse(key.unwrap().private_key_to_pem_pkcs8().unwrap()).unwrap()
    })
}

pub fn b64(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub fn unb64(text: &str) -> Vec<u8> {
    URL_SAFE_NO_PAD.decode(text).unwrap()
}

/// A token over exactly these bytes under [`SECRET`], made without the code under test.
pub fn hs256(header: &str, payload: impl AsRef<[u8]>) -> String {
    hs256_with(SECRET, header, payload)
}

pub fn hs256_with(secret: &[u8], header: &str, payload: impl AsRef<[u8]>) -> String {
    let input = format!("{}.{}", b64(header), b64(payload));
    format!("{input}.{}", b64(hmac(secret, &input)))
}

pub fn hmac(secret: &[u8], message: &str) -> Vec<u8> {
    let key = PKey::hmac(secret).unwrap();
    openssl::sign::Signer::new(MessageDigest::sha256(), &key)
        .unwrap()
        .sign_oneshot_to_vec(message.as_bytes())
        .unwrap()
}

/// A policy that leaves only the signature to check.
pub fn lenient() -> Policy {
    Policy::new().allow_missing_expiry().any_audience()
}

/// The error's code, or `ok`.
pub fn code<T>(outcome: Result<T, Error>) -> &'static str {
    outcome.map_or_else(|error| error.code().as_str(), |_| "ok")
}

#[track_caller]
pub fn assert_fails<T>(outcome: Result<T, Error>, code: &str, says: &str) {
    let Err(error) = outcome else { panic!("expected {code}, but it succeeded") };
    assert!(
        error.code().as_str() == code && error.to_string().contains(says),
        "expected {code} with {says:?}: {error:?}"
    );
}

#[track_caller]
pub fn assert_hides(value: &impl Debug, secret: &str) {
    let shown = format!("{value:?}");
    let as_numbers = format!("{:?}", secret.as_bytes());
    assert!(
        !shown.contains(secret) && !shown.contains(as_numbers.trim_matches(['[', ']'])),
        "{shown}"
    );
}
