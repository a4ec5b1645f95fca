use std::num::NonZeroU32;

use hmac::{Hmac, KeyInit, Mac};
use jose_core::{Error, HashAlgorithm};
use jose_jwe::backend::{Agree, AgreeOnce, Backend, BoundKey, Gcm, Unwrap, Wrap};
use jose_keys::Sensitive;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::{aes, ecdh, oaep};

impl Backend for crate::Backend {
    fn sha256(&self, message: &[u8]) -> Result<[u8; 32], Error> {
        Ok(Sha256::digest(message).into())
    }

    fn hmac(&self, hash: HashAlgorithm, key: &[u8], pieces: &[&[u8]]) -> Result<Vec<u8>, Error> {
        on_hash!(hash, |D| {
            let mut mac = Hmac::<D>::new_from_slice(key).map_err(crate::failed)?;
            pieces.iter().for_each(|piece| mac.update(piece));
            Ok(mac.finalize().into_bytes().to_vec())
        })
    }

    fn pbkdf2(
        &self,
        hash: HashAlgorithm,
        password: &[u8],
        salt: &[u8],
        iterations: NonZeroU32,
        out: &mut [u8],
    ) -> Result<(), Error> {
        on_hash!(hash, |D| {
            pbkdf2::pbkdf2_hmac::<D>(password, salt, iterations.get(), out);
            Ok(())
        })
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

/// Evaluates `$body` with `$name` as the type that implements `$hash`.
macro_rules! on_hash {
    ($hash:expr, |$name:ident| $body:expr) => {
        match $hash {
            HashAlgorithm::Sha256 => {
                type $name = Sha256;
                $body
            }
            HashAlgorithm::Sha384 => {
                type $name = Sha384;
                $body
            }
            HashAlgorithm::Sha512 => {
                type $name = Sha512;
                $body
            }
            other => Err(crate::failed(format_args!("it has no {other:?}"))),
        }
    };
}
use on_hash;
