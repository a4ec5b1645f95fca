//! The RustCrypto backend, for `run.mjs` to call.

use std::time::Duration;

use jose_backend_rustcrypto::{self as jose, Claims, Error, Key, Policy, SigningKey, VerifyingKey};
use wasm_bindgen::prelude::wasm_bindgen;

/// A new private JWK.
#[wasm_bindgen]
pub fn generate(algorithm: &str) -> Result<String, String> {
    shown(|| {
        let jwk = match Key::generate(algorithm.parse()?)? {
            Key::Private(key) => key.to_private_jwk(),
            Key::Secret(secret) => secret.to_private_jwk(),
            other => unreachable!("{other:?}"),
        };
        Ok(String::from_utf8_lossy(jwk.expose()).into())
    })
}

/// A token that lasts a minute.
#[wasm_bindgen]
pub fn sign(jwk: &str, subject: &str) -> Result<String, String> {
    shown(|| {
        let (key, claims) = (Key::parse(jwk)?, Claims::new().subject(subject));
        let signer = SigningKey::new(&key, key.default_algorithm())?;
        jose::sign(&claims.expires_in(Duration::from_secs(60)), &signer)
    })
}

/// The token's subject.
#[wasm_bindgen]
pub fn verify(jwk: &str, token: &str) -> Result<String, String> {
    shown(|| {
        let key = Key::parse(jwk)?;
        let verifier = VerifyingKey::new(&key, key.default_algorithm())?;
        Ok(jose::verify::<Claims>(token, &verifier, &Policy::new())?.sub.unwrap_or_default())
    })
}

fn shown(work: impl FnOnce() -> Result<String, Error>) -> Result<String, String> {
    work().map_err(|error| format!("{}: {error}", error.code()))
}
