//! From a recipient's header to its content key: the steps before and after the key's own.

use std::mem;

use jose_core::{Error, ErrorCode, Header};
use jose_keys::{
    Sensitive,
    encryption::{Encryption, Family},
};
use subtle::ConstantTimeEq;

use super::decrypter::{Decrypter, Request};
use crate::{
    error::{malformed, undecryptable},
    kdf::{self, Parties},
    parameters,
};

/// RFC 7518 §4.8.1.1.
const MIN_SALT: usize = 8;

pub(crate) struct Recovery<'a, K: ?Sized> {
    pub(crate) key: &'a K,
    pub(crate) request: Request,
    encryption: Encryption,
    /// Empty if the request has taken it.
    encrypted_key: &'a [u8],
    parties: Parties,
}

impl<'a, K: Decrypter + ?Sized> Recovery<'a, K> {
    /// Checks all that can be checked without the key. The header has that key's `alg`.
    pub(crate) fn new(
        key: &'a K,
        header: &Header,
        encryption: Encryption,
        encrypted_key: &'a mut Vec<u8>,
    ) -> Result<Self, Error> {
        let (algorithm, mut parties) = (key.algorithm(), Parties::default());
        let expected_len = match algorithm.family() {
            Family::Direct | Family::Ecdh(None) => Some(0),
            Family::AesGcmKw(_) => Some(encryption.key_len()),
            Family::RsaOaep(_) => None,
            _ => Some(encryption.key_len() + 8),
        };
        if let Some(needed) = expected_len.filter(|len| *len != encrypted_key.len()) {
            let found = encrypted_key.len();
            return Err(malformed(format_args!(
                "{algorithm} with {encryption} has an encrypted key of {needed} bytes; this one has {found}"
            )));
        }
        let request = match algorithm.family() {
            Family::Direct => Request::Direct,
            Family::AesGcmKw(_) => Request::Open {
                wrapped: mem::take(encrypted_key),
                iv: parameters::array(header, "iv")?,
                tag: parameters::array(header, "tag")?,
            },
            Family::Ecdh(_) => {
                let (curve, point) = parameters::ephemeral_key(header)?;
                parties = parameters::parties(header)?;
                if key.curve() != Some(curve) {
                    return Err(undecryptable());
                }
                Request::Agree(point)
            }
            Family::Pbes2(..) => {
                let salt = parameters::bytes(header, "p2s")?;
                if salt.len() < MIN_SALT {
                    return Err(malformed(format_args!(
                        "`p2s` must have {MIN_SALT} bytes or more"
                    )));
                }
                Request::Stretch {
                    salt: kdf::pbes2_salt(algorithm, &salt),
                    iterations: parameters::iterations(header)?,
                }
            }
            _ => Request::Unwrap(mem::take(encrypted_key)),
        };
        Ok(Self { key, request, encryption, encrypted_key, parties })
    }

    /// The content key, given the key's answer.
    pub(crate) fn finish(&self, answer: Result<Sensitive, Error>) -> Result<Sensitive, Error> {
        let (backend, algorithm) = (self.key.backend(), self.key.algorithm());
        let unwrap = |key: Sensitive| backend.aes_unwrap(key.expose(), self.encrypted_key);
        let content_key = match algorithm.family() {
            Family::RsaOaep(_) => return self.or_random(answer),
            Family::Pbes2(..) => unwrap(answer?)?,
            Family::Ecdh(wraps) => {
                let secret = answer?;
                // RFC 7748 §6.1.
                if secret.expose().iter().fold(0, |all, byte| all | byte).ct_eq(&0).into() {
                    return Err(undecryptable());
                }
                let key = kdf::concat(
                    backend,
                    secret.expose(),
                    (algorithm, self.encryption),
                    &self.parties,
                )?;
                if wraps.is_some() { unwrap(key)? } else { key }
            }
            _ => answer?,
        };
        if self.fits(&content_key) { Ok(content_key) } else { Err(undecryptable()) }
    }

    /// RFC 7516 §11.5: bad padding fails where a bad tag does, and after the same work.
    fn or_random(&self, answer: Result<Sensitive, Error>) -> Result<Sensitive, Error> {
        let mut random = vec![0; self.encryption.key_len()];
        self.key.backend().random(&mut random)?;
        match answer {
            Ok(key) if self.fits(&key) => Ok(key),
            Err(error) if error.code() != ErrorCode::Decrypt => Err(error),
            _ => Ok(Sensitive::new(random)),
        }
    }

    fn fits(&self, key: &Sensitive) -> bool {
        key.expose().len() == self.encryption.key_len()
    }
}
