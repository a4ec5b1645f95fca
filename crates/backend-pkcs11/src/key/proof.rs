//! Proof that a handle names the key that was opened. A label and an id can pass to another key,
//! and a public object can outlive its private one, so only a signature will do.

use jose_core::{Error, ErrorCode, Family};
use jose_keys::PublicKey;
use sha2::{Digest, Sha256};

use super::token_key::{Proof, TokenKey};
use crate::{
    device::Lease,
    object::{Class, Object},
    scheme::{Content, host},
    sys::{Fault, Handle},
};

/// It has no dot, so it is not the signing input of any token.
const PROBE: Content<'static> = Content::Message(b"which key is this?");

impl TokenKey {
    /// Records how a key with no public half signs.
    pub(super) fn take_witness(&mut self) -> Result<(), Error> {
        if let Proof::Name = self.proof {
            let signature = self.run(self.options.deadline(), |lease| {
                self.sign_with(lease, self.find(lease)?.handle, &PROBE)
            })?;
            match self.algorithm().family() {
                Family::RsaPkcs1(_) | Family::RsaPss(_) => {
                    self.options.keys.check_len(self.algorithm(), signature.len())?
                }
                _ => {}
            }
            if !matches!(self.algorithm().family(), Family::RsaPss(_)) {
                self.proof = Proof::Witness(self.witness(&signature));
            }
        }
        Ok(())
    }

    pub(crate) fn prove_now(&self) -> Result<(), Error> {
        self.run(self.options.deadline(), |lease| self.proven_handle(lease).map(drop))
    }

    /// The key's handle in this session, proven first if it is new there.
    pub(super) fn proven_handle(&self, lease: &mut Lease<'_>) -> Result<Handle, Fault> {
        if let Some(handle) = lease.worker.handle(&self.tag) {
            return Ok(handle);
        }
        let object = self.find(lease)?;
        self.prove(lease, &object)?;
        lease.worker.remember(&self.tag, object.handle);
        Ok(object.handle)
    }

    fn prove(&self, lease: &Lease<'_>, object: &Object) -> Result<(), Fault> {
        match &self.proof {
            Proof::Public(key) if self.class == Class::Public => {
                let found = object.own_public_key(lease, &self.options.keys)?;
                self.require(found.is_some_and(|found| found.parts() == key.parts()))
            }
            Proof::Public(key) => {
                self.check(key, &PROBE, &self.sign_with(lease, object.handle, &PROBE)?)
            }
            Proof::Witness(known) => {
                let found = self.witness(&self.sign_with(lease, object.handle, &PROBE)?);
                self.require(found.iter().any(|value| known.contains(value)))
            }
            Proof::Name => Ok(()),
        }
    }

    pub(super) fn check(
        &self,
        key: &PublicKey,
        content: &Content<'_>,
        signature: &[u8],
    ) -> Result<(), Fault> {
        self.require(host::holds(key.parts(), self.algorithm(), content, signature))
    }

    fn witness(&self, signature: &[u8]) -> Vec<Vec<u8>> {
        match self.algorithm().family() {
            Family::Ecdsa(curve) => host::recover(curve, &PROBE, signature),
            // The others are deterministic. The hash keeps a valid MAC out of memory.
            _ => vec![Sha256::digest(signature).to_vec()],
        }
    }

    fn require(&self, is_same: bool) -> Result<(), Fault> {
        if is_same {
            return Ok(());
        }
        let message =
            format!("the key {} has been replaced, or does not match its public half", self.uri);
        Err(Fault::Spoiled(
            Error::new(ErrorCode::Key, message).with_help("if it was rotated, open it again"),
        ))
    }
}
