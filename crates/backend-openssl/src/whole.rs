//! Ed25519 and ML-DSA, which take the whole message and not a digest.

use jose_core::{Algorithm, Error, Signature, Signer, Verifier};
use openssl::{
    md_ctx::MdCtx,
    pkey::{PKey, Private, Public},
};

use crate::{per_thread::PerThread, verdict};

pub(crate) struct Key<T> {
    key: PKey<T>,
    algorithm: Algorithm,
    contexts: PerThread<MdCtx>,
}

impl<T> Key<T> {
    pub(crate) fn new(algorithm: Algorithm, key: PKey<T>) -> Self {
        Self { key, algorithm, contexts: PerThread::new() }
    }
}

impl Signer for Key<Private> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        let mut signature = vec![0; self.algorithm.signature_len().unwrap_or_default()];
        self.contexts.with(MdCtx::new, |context| {
            context.digest_sign_init(None, &self.key)?;
            context.digest_sign(message, Some(&mut signature))
        })?;
        Ok(signature.into())
    }
}

impl Verifier for Key<Public> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        verdict(self.contexts.with(MdCtx::new, |context| {
            context.digest_verify_init(None, &self.key)?;
            Ok(context.digest_verify(message, signature))
        })?)
    }
}
