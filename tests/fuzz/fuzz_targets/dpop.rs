//! The input is a request's path, a proof's header and its claims, each on a line.

#![no_main]

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jose_core::{Algorithm, Error, ErrorCode, NumericDate, Signer, Verifier};
use jose_fuzz::{BACKENDS, loggable};
use jose_keys::backend::{Backend, BoundKey};
use jose_oauth::{Request, dpop::ProofChecker};
use serde_json::Value;

/// Prepares the key for real, and then takes any signature, so that the later checks are reached.
struct Lax;

struct Trusting(Algorithm);

impl Backend for Lax {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        Err(key.unsupported())
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        BACKENDS.iter().try_for_each(|backend| backend.verifier(key).map(drop))?;
        Ok(Box::new(Trusting(key.algorithm())))
    }
}

impl Verifier for Trusting {
    fn algorithm(&self) -> Algorithm {
        self.0
    }

    fn verify(&self, _: &[u8], _: &[u8]) -> Result<(), Error> {
        Ok(())
    }
}

static CHECKER: LazyLock<ProofChecker> = LazyLock::new(|| {
    ProofChecker::new("https://api.example/v1", Lax).unwrap().clock(|| NumericDate::from_unix(1000))
});

libfuzzer_sys::fuzz_target!(|input: &str| {
    let [path, header, claims] = input.splitn(3, '\n').collect::<Vec<_>>()[..] else { return };
    let proof =
        format!("{}.{}.AAAA", URL_SAFE_NO_PAD.encode(header), URL_SAFE_NO_PAD.encode(claims));
    let outcome = jose_oauth::internal::check_proof_without_state(
        &CHECKER,
        &Request::new("GET", path, [("dpop", proof.as_bytes())]),
        None,
    );
    assert!(outcome.as_ref().err().is_none_or(|error| error.code() == ErrorCode::Binding));
    if let (Some(_), Ok(header), Ok(claims)) = (
        loggable(outcome),
        serde_json::from_str::<Value>(header),
        serde_json::from_str::<Value>(claims),
    ) {
        assert!(header["jwk"].get("d").is_none() && header["jwk"].get("k").is_none());
        assert!(claims["htm"] == "GET" && claims["jti"].is_string() && path.starts_with('/'));
    }
});
