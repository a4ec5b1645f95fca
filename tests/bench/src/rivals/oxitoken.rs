//! oxitoken, with HS256 on AWS-LC.
//!
//! Its own AWS-LC module does not compile with aws-lc-rs 1.20, so the key reaches it through its
//! public traits. That key makes the same calls to AWS-LC as the module would.

use std::{convert::Infallible, iter};

use aws_lc_rs::hmac;
use oxitoken::{
    Algorithm,
    claims::{Aud, Exp, Iss},
    encoding::{JwtEncodingError, Signer, encode},
    error::JwtError,
    header::Alg,
    validation::{StaticKeyProvider, ValidationPipeline, VerificationKey},
};
use serde::{Deserialize, Serialize};

use bench_work::{AUDIENCE, Claims, Contestant, ISSUER, KID};

pub fn contestant(secret: &[u8]) -> Contestant {
    let [signer, verifier] = [(); 2].map(|()| Key(hmac::Key::new(hmac::HMAC_SHA256, secret)));
    let header = Header { alg: Algorithm::HS256, kid: KID.into(), typ: "JWT" };
    let pipeline =
        ValidationPipeline::<Header, Checked, _>::builder(StaticKeyProvider::new(verifier))
            .with_expiration_validator()
            .with_issuer_validator(ISSUER)
            .with_audience_validator(AUDIENCE)
            .build();
    Contestant::new(
        "oxitoken",
        move |claims| encode(&signer, &header, claims).unwrap(),
        move |token| pipeline.verify(token.as_bytes()).ok().map(|(_, claims)| claims.0),
    )
}

/// It writes the same header as everyone else, and reads only what a service needs to find the key.
#[derive(Serialize, Deserialize)]
struct Header {
    alg: Algorithm,
    kid: String,
    #[serde(skip_deserializing)]
    typ: &'static str,
}

impl Alg for Header {
    fn alg(&self) -> Algorithm {
        self.alg
    }
}

/// The claims, with the traits through which oxitoken's validators read them.
#[derive(Deserialize)]
#[serde(transparent)]
struct Checked(Claims);

impl Exp for Checked {
    fn exp(&self) -> i64 {
        self.0.exp.cast_signed()
    }
}

impl Iss for Checked {
    fn iss(&self) -> &str {
        &self.0.iss
    }
}

impl Aud for Checked {
    fn aud(&self) -> impl Iterator<Item = impl AsRef<str>> {
        iter::once(&self.0.aud)
    }
}

struct Key(hmac::Key);

impl Signer for Key {
    type Error = Infallible;

    fn check_alg(&self, algorithm: Algorithm) -> Result<(), JwtEncodingError<Infallible>> {
        (algorithm == Algorithm::HS256).then_some(()).ok_or(JwtEncodingError::WrongAlgorithm)
    }

    fn sign_jwt(&self, _: Algorithm, jwt: &mut String) -> Result<(), JwtEncodingError<Infallible>> {
        self.append_sig(hmac::sign(&self.0, jwt.as_bytes()), jwt);
        Ok(())
    }

    fn siglen(&self) -> usize {
        32
    }
}

impl VerificationKey for Key {
    fn alg(&self) -> Option<Algorithm> {
        Some(Algorithm::HS256)
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), JwtError> {
        hmac::verify(&self.0, message, signature).map_err(|_| JwtError::InvalidSignature)
    }
}
