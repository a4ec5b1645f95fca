use jose_core::{Error, HashAlgorithm};
use jose_keys::{
    Sensitive,
    backend::{Digest, Mac, MacStream},
};
use openssl::{
    md::MdRef,
    md_ctx::MdCtx,
    pkey::{PKey, Private},
};

use crate::{digest, failed, per_thread::PerThread};

pub(crate) struct Key {
    key: PKey<Private>,
    md: &'static MdRef,
    /// Each thread has its own copy of the key, because every use writes to its reference count.
    contexts: PerThread<(MdCtx, PKey<Private>)>,
}

impl Key {
    pub(crate) fn new(hash: HashAlgorithm, secret: &[u8]) -> Result<Self, Error> {
        Ok(Self {
            key: PKey::hmac(secret).map_err(failed)?,
            md: digest::md(hash)?,
            contexts: PerThread::new(),
        })
    }
}

impl Mac for Key {
    type Stream = Stream;

    fn start(&self) -> Result<Stream, Error> {
        let mut context = MdCtx::new().map_err(failed)?;
        context.digest_sign_init(Some(self.md), &self.key).map_err(failed)?;
        Ok(Stream(context))
    }

    fn tag(&self, message: &[u8]) -> Result<Digest, Error> {
        let mut output = [0; 64];
        let create = || {
            Ok((MdCtx::new()?, PKey::hmac(Sensitive::new(self.key.raw_private_key()?).expose())?))
        };
        let len = self.contexts.with(create, |(context, key)| {
            context.digest_sign_init(Some(self.md), key)?;
            context.digest_sign(message, Some(&mut output))
        })?;
        Digest::new(&output[..len])
    }
}

pub(crate) struct Stream(MdCtx);

impl MacStream for Stream {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.digest_sign_update(piece).map_err(failed)
    }

    fn finish(mut self) -> Result<Digest, Error> {
        let mut output = [0; 64];
        let len = self.0.digest_sign_final(Some(&mut output)).map_err(failed)?;
        Digest::new(&output[..len])
    }
}
