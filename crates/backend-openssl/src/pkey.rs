//! RSA and ECDSA.

use jose_core::{Error, Family, ecdsa};
use jose_keys::backend::{BoundKey, SignDigest, VerifyDigest};
use openssl::{
    error::ErrorStack,
    md::MdRef,
    pkey::{PKey, Private, Public},
    pkey_ctx::{PkeyCtx, PkeyCtxRef},
    rsa::Padding,
    sign::RsaPssSaltlen,
};

use crate::{digest, failed, per_thread::PerThread, verdict};

type Init<T> = fn(&mut PkeyCtxRef<T>) -> Result<(), ErrorStack>;

pub(crate) struct Key<T> {
    key: PKey<T>,
    family: Family,
    md: &'static MdRef,
    init: Init<T>,
    contexts: PerThread<PkeyCtx<T>>,
}

impl Key<Private> {
    pub(crate) fn signing(bound: &BoundKey<'_>, key: PKey<Private>) -> Result<Self, Error> {
        Self::new(bound, key, PkeyCtxRef::sign_init)
    }
}

impl Key<Public> {
    pub(crate) fn verifying(bound: &BoundKey<'_>, key: PKey<Public>) -> Result<Self, Error> {
        Self::new(bound, key, PkeyCtxRef::verify_init)
    }
}

impl<T> Key<T> {
    fn new(bound: &BoundKey<'_>, key: PKey<T>, init: Init<T>) -> Result<Self, Error> {
        let family = bound.algorithm().family();
        let md = digest::md(family.hash().ok_or_else(|| bound.unsupported())?)?;
        let key = Self { key, family, md, init, contexts: PerThread::new() };
        // What the providers forbid should fail now, and not on the first token.
        key.context().map_err(failed)?;
        Ok(key)
    }

    fn context(&self) -> Result<PkeyCtx<T>, ErrorStack> {
        let mut context = PkeyCtx::new(&self.key)?;
        (self.init)(&mut context)?;
        context.set_signature_md(self.md)?;
        if let Family::RsaPss(_) = self.family {
            context.set_rsa_padding(Padding::PKCS1_PSS)?;
            context.set_rsa_mgf1_md(self.md)?;
            context.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH)?;
        }
        Ok(context)
    }
}

impl SignDigest for Key<Private> {
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error> {
        let mut signature = vec![0; self.key.size()];
        let len = self
            .contexts
            .with(|| self.context(), |context| context.sign(digest, Some(&mut signature)))?;
        signature.truncate(len);
        match self.family {
            Family::Ecdsa(curve) => ecdsa::der_to_jose(curve, &signature).map(Vec::from),
            _ => Ok(signature),
        }
    }
}

impl VerifyDigest for Key<Public> {
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error> {
        let verify = |signature: &[u8]| {
            verdict(
                self.contexts
                    .with(|| self.context(), |context| Ok(context.verify(digest, signature)))?,
            )
        };
        match self.family {
            Family::Ecdsa(curve) => verify(&ecdsa::jose_to_der(curve, signature)?),
            _ => verify(signature),
        }
    }
}
