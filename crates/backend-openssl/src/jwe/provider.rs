use std::num::NonZeroU32;

use jose_core::{Error, HashAlgorithm};
use jose_jwe::backend::{Agree, AgreeOnce, Backend, BoundKey, Gcm, Unwrap, Wrap};
use jose_keys::Sensitive;
use openssl::{hash::MessageDigest, pkcs5, pkey::PKey, rand, sha, sign::Signer};

use super::{aes, ecdh, oaep};

impl Backend for crate::Backend {
    fn random(&self, out: &mut [u8]) -> Result<(), Error> {
        rand::rand_bytes(out).map_err(crate::failed)
    }

    fn sha256(&self, message: &[u8]) -> Result<[u8; 32], Error> {
        Ok(sha::sha256(message))
    }

    fn hmac(&self, hash: HashAlgorithm, key: &[u8], pieces: &[&[u8]]) -> Result<Vec<u8>, Error> {
        let digest = digest(hash)?;
        let mac = || {
            let key = PKey::hmac(key)?;
            let mut mac = Signer::new(digest, &key)?;
            pieces.iter().try_for_each(|piece| mac.update(piece))?;
            mac.sign_to_vec()
        };
        mac().map_err(crate::failed)
    }

    fn pbkdf2(
        &self,
        hash: HashAlgorithm,
        password: &[u8],
        salt: &[u8],
        iterations: NonZeroU32,
        out: &mut [u8],
    ) -> Result<(), Error> {
        // The crate panics on a number that does not fit a C `int`.
        let fits = |number: usize| i32::try_from(number).is_ok();
        let count = usize::try_from(iterations.get())
            .ok()
            .filter(|count| fits(*count) && fits(salt.len()) && fits(password.len()));
        let count = count.ok_or_else(|| unsupported("PBKDF2 of that size"))?;
        pkcs5::pbkdf2_hmac(password, salt, count, digest(hash)?, out).map_err(crate::failed)
    }

    fn gcm(&self, key: &[u8]) -> Result<Box<dyn Gcm>, Error> {
        aes::gcm(key)
    }

    fn cbc_encrypt(&self, key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
        aes::cbc_encrypt(key, iv, data)
    }

    fn cbc_decrypt(&self, key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
        aes::cbc_decrypt(key, iv, data)
    }

    fn aes_wrap(&self, key: &[u8], content_key: &[u8]) -> Result<Vec<u8>, Error> {
        aes::wrap(key, content_key)
    }

    fn aes_unwrap(&self, key: &[u8], wrapped: &[u8]) -> Result<Sensitive, Error> {
        aes::unwrap(key, wrapped)
    }

    fn oaep_public(&self, key: &BoundKey<'_>) -> Result<Box<dyn Wrap>, Error> {
        oaep::public(key)
    }

    fn oaep_private(&self, key: &BoundKey<'_>) -> Result<Box<dyn Unwrap>, Error> {
        oaep::private(key)
    }

    fn ecdh_public(&self, key: &BoundKey<'_>) -> Result<Box<dyn AgreeOnce>, Error> {
        ecdh::public(key)
    }

    fn ecdh_private(&self, key: &BoundKey<'_>) -> Result<Box<dyn Agree>, Error> {
        ecdh::private(key)
    }
}

fn digest(hash: HashAlgorithm) -> Result<MessageDigest, Error> {
    match hash {
        HashAlgorithm::Sha256 => Ok(MessageDigest::sha256()),
        HashAlgorithm::Sha384 => Ok(MessageDigest::sha384()),
        HashAlgorithm::Sha512 => Ok(MessageDigest::sha512()),
        _ => Err(unsupported("that hash")),
    }
}

fn unsupported(what: &str) -> Error {
    Error::new(jose_core::ErrorCode::Unsupported, format_args!("OpenSSL has no {what}"))
}
