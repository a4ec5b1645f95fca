//! What both directions do with a secret or a password.

use std::num::NonZeroU32;

use jose_core::{Error, ErrorCode};
use jose_keys::{
    Sensitive,
    encryption::{Algorithm, Encryption, Family, Password},
};
use zeroize::Zeroizing;

use crate::provider::{Backend, Gcm};

/// A `dir` key.
pub(super) struct Direct {
    pub(super) key: Sensitive,
    /// `None` for a key too long for AES.
    pub(super) gcm: Option<Box<dyn Gcm>>,
}

impl Direct {
    pub(super) fn new(backend: &dyn Backend, key: &[u8]) -> Result<Self, Error> {
        Ok(Self {
            key: Sensitive::new(key),
            gcm: (key.len() <= 32).then(|| backend.gcm(key)).transpose()?,
        })
    }

    pub(super) fn fits(&self, encryption: Encryption) -> bool {
        encryption.key_len() == self.key.expose().len()
    }
}

/// What a backend lacks should show now, and not on the first JWE.
pub(super) fn check_key_wrap(backend: &dyn Backend, algorithm: Algorithm) -> Result<(), Error> {
    match algorithm.family() {
        Family::AesKw(len) | Family::Ecdh(Some(len)) | Family::Pbes2(_, len) => {
            backend.aes_wrap(&[0; 32][..len], &[0; 16]).map(drop)
        }
        _ => Ok(()),
    }
}

pub(super) fn check_takes_password(
    backend: &dyn Backend,
    algorithm: Algorithm,
) -> Result<(), Error> {
    match algorithm.family() {
        Family::Pbes2(..) => check_key_wrap(backend, algorithm),
        _ => Err(needs_key(algorithm)),
    }
}

pub(super) fn stretch(
    backend: &dyn Backend,
    algorithm: Algorithm,
    password: &Password,
    salt: &[u8],
    iterations: NonZeroU32,
) -> Result<Sensitive, Error> {
    let Family::Pbes2(hash, len) = algorithm.family() else { return Err(needs_key(algorithm)) };
    let key = &mut Zeroizing::new([0; 32])[..len];
    backend.pbkdf2(hash, password.expose(), salt, iterations, key)?;
    Ok(Sensitive::new(key))
}

fn needs_key(algorithm: Algorithm) -> Error {
    Error::new(ErrorCode::Key, format_args!("{algorithm} needs a key, not a password"))
        .with_help("use PBES2-HS256+A128KW")
}
