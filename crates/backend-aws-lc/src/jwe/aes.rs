use aws_lc_rs::{
    aead::{self, Aad, LessSafeKey, Nonce, UnboundKey},
    cipher::{
        self, DecryptionContext, EncryptionContext, PaddedBlockDecryptingKey,
        PaddedBlockEncryptingKey, UnboundCipherKey,
    },
    error::Unspecified,
    key_wrap::{self, AesKek, KeyWrap},
};
use jose_core::{Error, ErrorCode};
use jose_jwe::backend::{Gcm, undecryptable};
use jose_keys::Sensitive;
use zeroize::Zeroizing;

use crate::failed;

struct Aead(LessSafeKey);

impl Gcm for Aead {
    fn seal(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8]) -> Result<[u8; 16], Error> {
        let tag = self
            .0
            .seal_in_place_separate_tag(Nonce::from(iv), Aad::from(aad), data)
            .map_err(failed)?;
        tag.as_ref().try_into().map_err(|_| failed(Unspecified))
    }

    fn open(
        &self,
        iv: &[u8; 12],
        aad: &[u8],
        data: &mut [u8],
        tag: &[u8; 16],
    ) -> Result<(), Error> {
        self.0
            .open_in_place_separate_tag(Nonce::from(iv), Aad::from(aad), tag, data)
            .map(drop)
            .map_err(|_| undecryptable())
    }
}

pub(super) fn gcm(key: &[u8]) -> Result<Box<dyn Gcm>, Error> {
    let algorithm = match key.len() {
        16 => &aead::AES_128_GCM,
        24 => &aead::AES_192_GCM,
        _ => &aead::AES_256_GCM,
    };
    Ok(Box::new(Aead(LessSafeKey::new(UnboundKey::new(algorithm, key).map_err(failed)?))))
}

pub(super) fn cbc_encrypt(key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
    let key = PaddedBlockEncryptingKey::cbc_pkcs7(block_key(key)?).map_err(failed)?;
    key.less_safe_encrypt(data, EncryptionContext::Iv128(iv.into())).map(drop).map_err(failed)
}

pub(super) fn cbc_decrypt(key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
    let key = PaddedBlockDecryptingKey::cbc_pkcs7(block_key(key)?).map_err(failed)?;
    let len =
        key.decrypt(data, DecryptionContext::Iv128(iv.into())).map_err(|_| undecryptable())?.len();
    data.truncate(len);
    Ok(())
}

pub(super) fn wrap(key: &[u8], content_key: &[u8]) -> Result<Vec<u8>, Error> {
    let mut wrapped = vec![0; content_key.len() + 8];
    wrapping_key(key)?.wrap(content_key, &mut wrapped).map_err(failed)?;
    Ok(wrapped)
}

pub(super) fn unwrap(key: &[u8], wrapped: &[u8]) -> Result<Sensitive, Error> {
    let mut content_key = Zeroizing::new(vec![0; wrapped.len().saturating_sub(8)]);
    wrapping_key(key)?.unwrap(wrapped, &mut content_key).map_err(|_| undecryptable())?;
    Ok(Sensitive::new(std::mem::take(&mut *content_key)))
}

fn block_key(key: &[u8]) -> Result<UnboundCipherKey, Error> {
    let algorithm = match key.len() {
        16 => &cipher::AES_128,
        24 => &cipher::AES_192,
        _ => &cipher::AES_256,
    };
    UnboundCipherKey::new(algorithm, key).map_err(failed)
}

fn wrapping_key(key: &[u8]) -> Result<AesKek, Error> {
    let cipher = match key.len() {
        16 => &key_wrap::AES_128,
        32 => &key_wrap::AES_256,
        _ => {
            return Err(Error::new(ErrorCode::Unsupported, "the AWS-LC backend has no A192KW")
                .with_help("use a key of 128 or 256 bits, or another backend"));
        }
    };
    AesKek::new(cipher, key).map_err(failed)
}
