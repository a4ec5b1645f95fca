//! Nonces that every instance with the same secret can make and check (RFC 9449 §8).

use base64ct::{Base64UrlUnpadded, Encoding};
use jose_core::{Algorithm::Hs256, Error, NumericDate, Signer, Verifier};
use jose_keys::{
    Secret,
    backend::{Backend, SigningKey, VerifyingKey},
};

use crate::values::base64url;

/// A nonce is given out for this many seconds, and is accepted for as long before and after.
const PERIOD: i64 = 120;

pub(super) struct Nonces {
    signer: Box<dyn Signer>,
    verifier: Box<dyn Verifier>,
}

impl Nonces {
    pub(super) fn new(secret: &Secret, backend: &(dyn Backend + 'static)) -> Result<Self, Error> {
        Ok(Self {
            signer: Box::new(SigningKey::with_backend(backend, secret, Hs256)?),
            verifier: Box::new(VerifyingKey::with_backend(backend, secret, Hs256)?),
        })
    }

    pub(super) fn current(&self, now: NumericDate) -> Result<String, Error> {
        Ok(base64url(self.signer.sign(&message(now, 0))?.as_bytes()))
    }

    pub(super) fn accepts(&self, nonce: &str, now: NumericDate) -> bool {
        Base64UrlUnpadded::decode_vec(nonce).is_ok_and(|tag| {
            [0, -1, 1]
                .into_iter()
                .any(|shift| self.verifier.verify(&message(now, shift), &tag).is_ok())
        })
    }
}

/// The text whose HMAC is the nonce. It has spaces and no dot, so a nonce can never be the
/// signature of a token.
fn message(now: NumericDate, shift: i64) -> Vec<u8> {
    format!("dpop nonce {}", now.as_unix().div_euclid(PERIOD) + shift).into()
}
