#![no_main]

use std::sync::LazyLock;

use jose_backend_rustcrypto::Backend as Host;
use jose_core::{Error, ErrorClass, Limits};
use jose_fuzz::loggable;
use jose_jwe::{
    Algorithm, Curve, Decrypter, Options, Parsed,
    backend::{Backend, Request},
};
use jose_keys::Sensitive;

/// Answers anything with the same bytes, so that the fuzzer reaches what lies behind the key.
struct Credulous(Algorithm, Curve);

impl Decrypter for Credulous {
    fn algorithm(&self) -> Algorithm {
        self.0
    }

    fn curve(&self) -> Option<Curve> {
        Some(self.1)
    }

    fn backend(&self) -> &dyn Backend {
        &Host
    }

    fn answer(&self, request: &Request) -> Result<Sensitive, Error> {
        if let Request::Stretch { iterations, .. } = request {
            assert!(iterations.get() <= Limits::default().password_iterations);
        }
        Ok(Sensitive::new([7; 32]))
    }
}

static KEYS: LazyLock<[Vec<Credulous>; 2]> = LazyLock::new(|| {
    [Curve::P256, Curve::X25519]
        .map(|curve| Algorithm::ALL.iter().map(|it| Credulous(*it, curve)).collect())
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A first line of plain JSON is a compact header, which base64 would hide from the fuzzer.
    let text = match text.split_once('\n') {
        Some((header, rest)) => {
            let engine = base64::engine::general_purpose::URL_SAFE_NO_PAD;
            [&base64::Engine::encode(&engine, header), rest].join(".")
        }
        None => text.into(),
    };
    let Some(jwe) = loggable(Parsed::parse_with(&text, &Options::new().critical("x"))) else {
        return;
    };
    assert!((1..=16).contains(&jwe.headers().count()));
    for keys in &*KEYS {
        let outcome = jwe.clone().decrypt(keys);
        assert!(!outcome.as_ref().is_err_and(|error| error.class() != ErrorClass::Rejected));
        loggable(outcome);
    }
});
