use aes::{Aes128, Aes192, Aes256};
use aes_gcm::{
    AeadInOut, AesGcm, KeyInit,
    aead::consts::{U12, U16},
};
use aes_kw::AesKw;
use cbc::cipher::{BlockModeDecrypt, BlockModeEncrypt, KeyIvInit, block_padding::Pkcs7};
use jose_core::Error;
use jose_jwe::backend::{Gcm, undecryptable};
use jose_keys::Sensitive;
use zeroize::Zeroizing;

use crate::failed;

/// Evaluates `$body` with `$name` as the AES that fits `$key`.
macro_rules! on_aes {
    ($key:expr, |$name:ident| $body:expr) => {
        match $key.len() {
            16 => {
                type $name = Aes128;
                $body
            }
            24 => {
                type $name = Aes192;
                $body
            }
            _ => {
                type $name = Aes256;
                $body
            }
        }
    };
}

struct Aead<A>(A);

impl<A: AeadInOut<NonceSize = U12, TagSize = U16> + Send + Sync> Gcm for Aead<A> {
    fn seal(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8]) -> Result<[u8; 16], Error> {
        self.0.encrypt_inout_detached(iv.into(), aad, data.into()).map(Into::into).map_err(failed)
    }

    fn open(
        &self,
        iv: &[u8; 12],
        aad: &[u8],
        data: &mut [u8],
        tag: &[u8; 16],
    ) -> Result<(), Error> {
        self.0
            .decrypt_inout_detached(iv.into(), aad, data.into(), tag.into())
            .map_err(|_| undecryptable())
    }
}

pub(super) fn gcm(key: &[u8]) -> Result<Box<dyn Gcm>, Error> {
    on_aes!(key, |A| Ok(Box::new(Aead(AesGcm::<A, U12>::new_from_slice(key).map_err(failed)?))))
}

pub(super) fn cbc_encrypt(key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
    let len = data.len();
    data.resize(len / 16 * 16 + 16, 0);
    on_aes!(key, |A| {
        let cipher = cbc::Encryptor::<A>::new_from_slices(key, iv).map_err(failed)?;
        cipher.encrypt_padded::<Pkcs7>(data, len).map(drop).map_err(failed)
    })
}

pub(super) fn cbc_decrypt(key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
    let plaintext = on_aes!(key, |A| cbc::Decryptor::<A>::new_from_slices(key, iv)
        .map_err(failed)?
        .decrypt_padded::<Pkcs7>(data));
    let len = plaintext.map_err(|_| undecryptable())?.len();
    data.truncate(len);
    Ok(())
}

pub(super) fn wrap(key: &[u8], content_key: &[u8]) -> Result<Vec<u8>, Error> {
    let mut wrapped = vec![0; content_key.len() + 8];
    on_aes!(key, |A| AesKw::<A>::new_from_slice(key)
        .map_err(failed)?
        .wrap_key(content_key, &mut wrapped))
    .map_err(failed)?;
    Ok(wrapped)
}

pub(super) fn unwrap(key: &[u8], wrapped: &[u8]) -> Result<Sensitive, Error> {
    let mut room = Zeroizing::new([0; 64]);
    let content_key = on_aes!(key, |A| AesKw::<A>::new_from_slice(key)
        .map_err(failed)?
        .unwrap_key(wrapped, &mut *room));
    content_key.map(Sensitive::new).map_err(|_| undecryptable())
}
