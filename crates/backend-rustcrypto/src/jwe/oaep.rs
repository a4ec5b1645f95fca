use std::marker::PhantomData;

use getrandom::SysRng;
use jose_core::Error;
use jose_jwe::backend::{BoundKey, Family, OaepHash, Unwrap, Wrap, undecryptable};
use jose_keys::Sensitive;
use rsa::pkcs8::DecodePrivateKey;
use sha2::digest::{Digest, FixedOutputReset};

use crate::{failed, rsa_key};

struct Oaep<K, D>(K, PhantomData<fn() -> D>);

/// The table from algorithm to type, which is the same for both halves of a key.
macro_rules! prepare {
    ($bound:expr, $key:expr) => {
        Ok(match $bound.algorithm().family() {
            Family::RsaOaep(OaepHash::Sha1) => Box::new(Oaep::<_, sha1::Sha1>($key, PhantomData)),
            Family::RsaOaep(OaepHash::Sha256) => {
                Box::new(Oaep::<_, sha2::Sha256>($key, PhantomData))
            }
            Family::RsaOaep(OaepHash::Sha384) => {
                Box::new(Oaep::<_, sha2::Sha384>($key, PhantomData))
            }
            Family::RsaOaep(OaepHash::Sha512) => {
                Box::new(Oaep::<_, sha2::Sha512>($key, PhantomData))
            }
            _ => return Err($bound.unsupported()),
        })
    };
}

pub(super) fn public(bound: &BoundKey<'_>) -> Result<Box<dyn Wrap>, Error> {
    let key = rsa_key::from_parts(bound.public()?).ok_or_else(|| bound.unsupported())?;
    prepare!(bound, key)
}

pub(super) fn private(bound: &BoundKey<'_>) -> Result<Box<dyn Unwrap>, Error> {
    let key = rsa::PrivateKey::from_pkcs8_der(bound.to_pkcs8()?.expose())
        .map_err(|_| bound.unsupported())?;
    prepare!(bound, key)
}

impl<D: Digest + FixedOutputReset> Wrap for Oaep<rsa::PublicKey, D> {
    fn wrap(&self, content_key: &[u8]) -> Result<Vec<u8>, Error> {
        self.0.oaep_encrypt_with_rng::<D, _>(&mut SysRng, content_key).map_err(failed)
    }
}

impl<D: Digest + FixedOutputReset> Unwrap for Oaep<rsa::PrivateKey, D> {
    fn unwrap(&self, wrapped: &[u8]) -> Result<Sensitive, Error> {
        // The crate blinds only when it is given randomness.
        self.0.oaep_decrypt_with_rng::<D, _>(&mut SysRng, wrapped).map(Sensitive::new).map_err(
            |error| match error {
                rsa::Error::Rng => failed(error),
                _ => undecryptable(),
            },
        )
    }
}
