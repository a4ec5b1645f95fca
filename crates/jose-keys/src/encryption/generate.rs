use jose_core::{Error, ErrorCode};

use super::{
    algorithm::{Algorithm, Encryption, Family},
    curve::Curve,
    key::Key,
};
use crate::{
    format::Content,
    options::KeyOptions,
    parts::{self, RsaSize},
};

impl Key {
    /// Makes a new key, marked for `algorithm`: RSA of 2048 bits, P-256, or a secret.
    ///
    /// # Errors
    ///
    /// `usage` for PBES2, and `unavailable` if the system has no randomness.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        let len = match algorithm.family() {
            Family::RsaOaep(_) => return Self::generate_rsa(algorithm, RsaSize::default()),
            Family::Ecdh(_) => return Self::generate_on(algorithm, Curve::P256),
            Family::Pbes2(..) => return Err(usage(algorithm, "takes a password, not a key")),
            Family::AesKw(len) | Family::AesGcmKw(len) => len,
            Family::Direct => Encryption::default().key_len(),
        };
        Self::new(Content::Secret(parts::random(len)?), Some(algorithm.into()))
    }

    /// Like [`generate`](Self::generate), for an RSA key of another size.
    ///
    /// # Errors
    ///
    /// `usage` unless `algorithm` is RSA's, and `unavailable` if the system has no randomness.
    pub fn generate_rsa(algorithm: Algorithm, size: RsaSize) -> Result<Self, Error> {
        let Family::RsaOaep(_) = algorithm.family() else {
            return Err(usage(algorithm, "has no RSA key"));
        };
        Self::new(Content::Private(parts::rsa::generate(size)?), Some(algorithm.into()))
    }

    /// Like [`generate`](Self::generate), on another curve.
    ///
    /// # Errors
    ///
    /// `usage` unless `algorithm` is ECDH's, and `unavailable` if the system has no randomness.
    pub fn generate_on(algorithm: Algorithm, curve: Curve) -> Result<Self, Error> {
        let Family::Ecdh(_) = algorithm.family() else {
            return Err(usage(algorithm, "has no curve"));
        };
        let pair = match curve.weierstrass() {
            Some(curve) => parts::ec::generate(curve)?,
            None => parts::x25519::pair(
                parts::random(32)?.expose(),
                None,
                &KeyOptions::new().for_encryption(),
            )?,
        };
        Self::new(Content::Private(pair), Some(algorithm.into()))
    }

    /// Makes a new secret for `dir` with `encryption`.
    ///
    /// # Errors
    ///
    /// `unavailable` if the system has no randomness.
    pub fn generate_direct(encryption: Encryption) -> Result<Self, Error> {
        Self::new(Content::Secret(parts::random(encryption.key_len())?), None)?
            .with_encryption(encryption)
    }
}

fn usage(algorithm: Algorithm, problem: &str) -> Error {
    Error::new(ErrorCode::Usage, format_args!("{algorithm} {problem}"))
}
