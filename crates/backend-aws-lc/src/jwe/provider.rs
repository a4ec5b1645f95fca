use std::num::NonZeroU32;

use aws_lc_rs::{digest, hmac, pbkdf2, rand};
use jose_core::{Error, HashAlgorithm};
use jose_jwe::backend::{Agree, AgreeOnce, Backend, BoundKey, Gcm, Unwrap, Wrap};
use jose_keys::Sensitive;

use super::{aes, ecdh, oaep};

impl Backend for crate::Backend {
    fn random(&self, out: &mut [u8]) -> Result<(), Error> {
        rand::fill(out).map_err(crate::failed)
    }

    fn sha256(&self, message: &[u8]) -> Result<[u8; 32], Error> {
        digest::digest(&digest::SHA256, message)
            .as_ref()
            .try_into()
            .map_err(|_| crate::failed(aws_lc_rs::error::Unspecified))
    }

    fn hmac(&self, hash: HashAlgorithm, key: &[u8], pieces: &[&[u8]]) -> Result<Vec<u8>, Error> {
        let mut mac = hmac::Context::with_key(&hmac::Key::new(with_hash(hash)?.0, key));
        pieces.iter().for_each(|piece| mac.update(piece));
        Ok(mac.sign().as_ref().into())
    }

    fn pbkdf2(
        &self,
        hash: HashAlgorithm,
        password: &[u8],
        salt: &[u8],
        iterations: NonZeroU32,
        out: &mut [u8],
    ) -> Result<(), Error> {
        pbkdf2::derive(with_hash(hash)?.1, iterations, salt, password, out);
        Ok(())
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

fn with_hash(hash: HashAlgorithm) -> Result<(hmac::Algorithm, pbkdf2::Algorithm), Error> {
    match hash {
        HashAlgorithm::Sha256 => Ok((hmac::HMAC_SHA256, pbkdf2::PBKDF2_HMAC_SHA256)),
        HashAlgorithm::Sha384 => Ok((hmac::HMAC_SHA384, pbkdf2::PBKDF2_HMAC_SHA384)),
        HashAlgorithm::Sha512 => Ok((hmac::HMAC_SHA512, pbkdf2::PBKDF2_HMAC_SHA512)),
        other => Err(Error::new(
            jose_core::ErrorCode::Unsupported,
            format_args!("{other:?} is not supported"),
        )),
    }
}
