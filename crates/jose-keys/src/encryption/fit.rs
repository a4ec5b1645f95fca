//! Which key goes with which algorithm.

use jose_core::Error;

use super::{
    algorithm::{Algorithm, Encryption, Family},
    curve::Curve,
};
use crate::{error::key_error, format::Content, parts::PublicParts};

/// A JWK's `alg`. If that names an `enc`, the key is for `dir` with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mark {
    pub(super) algorithm: Algorithm,
    pub(super) encryption: Option<Encryption>,
}

impl Mark {
    pub(super) fn parse(name: &str) -> Result<Self, Error> {
        if let Ok(signature) = name.parse::<jose_core::Algorithm>() {
            return Err(key_error(format_args!("the key is marked for {signature}, which signs")));
        }
        match name.parse() {
            Ok(encryption) => Ok(Self { algorithm: Algorithm::Dir, encryption: Some(encryption) }),
            Err(_) => name.parse::<Algorithm>().map(Self::from),
        }
    }

    pub(super) fn name(self) -> &'static str {
        self.encryption.map_or(self.algorithm.name(), Encryption::name)
    }

    pub(super) fn check(self, key: &Content) -> Result<(), Error> {
        let len = key.secret().map(<[u8]>::len);
        let secret = |needed| (len == Some(needed), format!("a secret of {needed} bytes"));
        let (fits, needed) = match (self.algorithm.family(), self.encryption) {
            (Family::Direct, Some(encryption)) => secret(encryption.key_len()),
            (Family::Direct, None) => (
                Encryption::ALL.iter().any(|it| Some(it.key_len()) == len),
                "a secret of 16, 24, 32, 48 or 64 bytes".into(),
            ),
            (Family::AesKw(needed) | Family::AesGcmKw(needed), _) => secret(needed),
            // RFC 8017 §7.1.1, for the longest content key. Only a weak key falls short.
            (Family::RsaOaep(hash), _) => match (key.public(), 2 * hash.output_len() + 2 + 64) {
                (Some(PublicParts::Rsa { n, .. }), room) => {
                    (n.len() >= room, "a longer RSA key".into())
                }
                _ => (false, "an RSA key".into()),
            },
            (Family::Ecdh(_), _) => (
                key.public().and_then(Curve::of).is_some(),
                "a P-256, P-384, P-521 or X25519 key".into(),
            ),
            (Family::Pbes2(..), _) => (false, "a password".into()),
        };
        match fits {
            true => Ok(()),
            false => Err(key_error(format_args!(
                "{} needs {needed}; this one is {}",
                self.name(),
                describe(key)
            ))),
        }
    }
}

impl From<Algorithm> for Mark {
    fn from(algorithm: Algorithm) -> Self {
        Self { algorithm, encryption: None }
    }
}

pub(super) fn usual_algorithm(key: &Content) -> Algorithm {
    match (key.public(), key.secret().map(<[u8]>::len)) {
        (Some(PublicParts::Rsa { .. }), _) => Algorithm::RsaOaep256,
        (Some(_), _) => Algorithm::EcdhEsA256Kw,
        (_, Some(16)) => Algorithm::A128Kw,
        (_, Some(24)) => Algorithm::A192Kw,
        (_, Some(48 | 64)) => Algorithm::Dir,
        _ => Algorithm::A256Kw,
    }
}

pub(super) fn describe(key: &Content) -> String {
    match key {
        Content::Private((public, _)) | Content::Public(public) => public.to_string(),
        Content::Secret(bytes) => format!("a secret of {} bytes", bytes.expose().len()),
    }
}
