use aws_lc_rs::rsa::{
    self, OaepAlgorithm, OaepPrivateDecryptingKey, OaepPublicEncryptingKey, PrivateDecryptingKey,
    PublicEncryptingKey,
};
use jose_core::Error;
use jose_jwe::backend::{BoundKey, Family, OaepHash, Unwrap, Wrap, undecryptable};
use jose_keys::Sensitive;
use zeroize::Zeroizing;

use crate::failed;

struct Oaep<K>(K, &'static OaepAlgorithm);

pub(super) fn public(bound: &BoundKey<'_>) -> Result<Box<dyn Wrap>, Error> {
    let key = PublicEncryptingKey::from_der(&bound.to_spki()?).map_err(|_| unfit(bound))?;
    Ok(Box::new(Oaep(OaepPublicEncryptingKey::new(key).map_err(failed)?, padding(bound)?)))
}

pub(super) fn private(bound: &BoundKey<'_>) -> Result<Box<dyn Unwrap>, Error> {
    let key =
        PrivateDecryptingKey::from_pkcs8(bound.to_pkcs8()?.expose()).map_err(|_| unfit(bound))?;
    Ok(Box::new(Oaep(OaepPrivateDecryptingKey::new(key).map_err(failed)?, padding(bound)?)))
}

impl Wrap for Oaep<OaepPublicEncryptingKey> {
    fn wrap(&self, content_key: &[u8]) -> Result<Vec<u8>, Error> {
        let mut wrapped = vec![0; self.0.ciphertext_size()];
        self.0.encrypt(self.1, content_key, &mut wrapped, None).map_err(failed)?;
        Ok(wrapped)
    }
}

impl Unwrap for Oaep<OaepPrivateDecryptingKey> {
    fn unwrap(&self, wrapped: &[u8]) -> Result<Sensitive, Error> {
        let mut room = Zeroizing::new(vec![0; self.0.min_output_size()]);
        self.0
            .decrypt(self.1, wrapped, &mut room, None)
            .map(Sensitive::new)
            .map_err(|_| undecryptable())
    }
}

fn padding(key: &BoundKey<'_>) -> Result<&'static OaepAlgorithm, Error> {
    match key.algorithm().family() {
        Family::RsaOaep(OaepHash::Sha1) => Ok(&rsa::OAEP_SHA1_MGF1SHA1),
        Family::RsaOaep(OaepHash::Sha256) => Ok(&rsa::OAEP_SHA256_MGF1SHA256),
        Family::RsaOaep(OaepHash::Sha384) => Ok(&rsa::OAEP_SHA384_MGF1SHA384),
        Family::RsaOaep(OaepHash::Sha512) => Ok(&rsa::OAEP_SHA512_MGF1SHA512),
        _ => Err(key.unsupported()),
    }
}

fn unfit(key: &BoundKey<'_>) -> Error {
    key.unsupported().with_help("AWS-LC encrypts with RSA keys of 2048 to 8192 bits")
}
