//! What the fuzz targets share.

use jose_core::{Algorithm, Error, Verifier};
use jose_keys::backend::Backend;

pub const BACKENDS: [&dyn Backend; 3] = [
    &jose_backend_rustcrypto::Backend,
    &jose_backend_openssl::Backend,
    &jose_backend_aws_lc::Backend,
];

/// Accepts any signature, so that the fuzzer reaches what lies behind the check.
pub struct Credulous;

impl Verifier for Credulous {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Hs256
    }

    fn verify(&self, _: &[u8], _: &[u8]) -> Result<(), Error> {
        Ok(())
    }
}

/// Holds an error to its promise: short, and safe to log.
pub fn loggable<T>(outcome: Result<T, Error>) -> Option<T> {
    let check = |error: &Error| {
        let text = error.to_string();
        assert!(text.len() < 4096 && !text.contains(char::is_control), "{text:?}");
    };
    outcome.inspect_err(check).ok()
}
