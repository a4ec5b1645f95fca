use jose_core::Error;
use jose_jwe::backend::{BoundKey, Family, OaepHash, Unwrap, Wrap, undecryptable};
use jose_keys::Sensitive;
use openssl::{
    error::ErrorStack,
    md::{Md, MdRef},
    pkey::{PKey, Private, Public},
    pkey_ctx::{PkeyCtx, PkeyCtxRef},
    rsa::Padding,
};
use zeroize::Zeroizing;

use crate::{failed, per_thread::PerThread};

type Init<T> = fn(&mut PkeyCtxRef<T>) -> Result<(), ErrorStack>;

struct Oaep<T> {
    key: PKey<T>,
    md: &'static MdRef,
    init: Init<T>,
    contexts: PerThread<PkeyCtx<T>>,
}

pub(super) fn public(bound: &BoundKey<'_>) -> Result<Box<dyn Wrap>, Error> {
    let key = PKey::public_key_from_der(&bound.to_spki()?).map_err(failed)?;
    Ok(Box::new(Oaep::new(bound, key, PkeyCtxRef::encrypt_init)?))
}

pub(super) fn private(bound: &BoundKey<'_>) -> Result<Box<dyn Unwrap>, Error> {
    let key = PKey::private_key_from_pkcs8(bound.to_pkcs8()?.expose()).map_err(failed)?;
    Ok(Box::new(Oaep::new(bound, key, PkeyCtxRef::decrypt_init)?))
}

impl<T> Oaep<T> {
    fn new(bound: &BoundKey<'_>, key: PKey<T>, init: Init<T>) -> Result<Self, Error> {
        let md = match bound.algorithm().family() {
            Family::RsaOaep(OaepHash::Sha1) => Md::sha1(),
            Family::RsaOaep(OaepHash::Sha256) => Md::sha256(),
            Family::RsaOaep(OaepHash::Sha384) => Md::sha384(),
            Family::RsaOaep(OaepHash::Sha512) => Md::sha512(),
            _ => return Err(bound.unsupported()),
        };
        let key = Self { key, md, init, contexts: PerThread::new() };
        // What the providers forbid should fail now, and not on the first JWE.
        key.context().map_err(failed)?;
        Ok(key)
    }

    fn context(&self) -> Result<PkeyCtx<T>, ErrorStack> {
        let mut context = PkeyCtx::new(&self.key)?;
        (self.init)(&mut context)?;
        context.set_rsa_padding(Padding::PKCS1_OAEP)?;
        context.set_rsa_oaep_md(self.md)?;
        context.set_rsa_mgf1_md(self.md).map(|()| context)
    }
}

impl Wrap for Oaep<Public> {
    fn wrap(&self, content_key: &[u8]) -> Result<Vec<u8>, Error> {
        let mut wrapped = vec![0; self.key.size()];
        self.contexts
            .with(|| self.context(), |context| context.encrypt(content_key, Some(&mut wrapped)))?;
        Ok(wrapped)
    }
}

impl Unwrap for Oaep<Private> {
    fn unwrap(&self, wrapped: &[u8]) -> Result<Sensitive, Error> {
        let mut room = Zeroizing::new(vec![0; self.key.size()]);
        let len = self
            .contexts
            .with(|| self.context(), |context| Ok(context.decrypt(wrapped, Some(&mut room))))?;
        len.map(|len| Sensitive::new(&room[..len])).map_err(|_| undecryptable())
    }
}
