//! Proof that a handle names the key that was opened. A label and an id can pass to another key,
//! and a public object can outlive its private one, so only a signature will do.

use std::sync::Arc;

use jose_core::{Error, ErrorCode, Family};
use sha2::{Digest, Sha256};

use super::token_key::{Proof, TokenKey, Witness};
use crate::{
    config::Options,
    device::{Lease, Token},
    object::Class,
    object::Object,
    scheme::{Content, host},
    sys::{Fault, Handle},
};

/// The message of a test signature. It has no dot, so it is not the signing input of any JWT.
const PROBE: &[u8] = b"which key is this?";
/// The longest message that a witness keeps, which is also the longest that a TPM takes.
const MAX_KEPT: usize = 4096;

impl TokenKey {
    pub(crate) fn prove_now(&self) -> Result<(), Error> {
        self.run(self.options.deadline(), |lease| self.proven_handle(lease).map(drop))
    }

    /// Signs once with `object`, and says whether that holds under the public key in `options`.
    pub(crate) fn signs_as_expected(
        token: &Arc<Token>,
        lease: &Lease<'_>,
        object: &Object,
        options: &Options,
    ) -> Result<bool, Fault> {
        let (key, probe) =
            (Self::describe(token, lease, object, options)?, Content::Message(PROBE));
        let signature = key.sign_with(lease, object.handle, &probe)?;
        Ok(key
            .public_key()
            .is_some_and(|it| host::holds(it.parts(), key.algorithm(), &probe, &signature)))
    }

    /// The key's handle in this session, proven first if it is new there.
    pub(super) fn proven_handle(&self, lease: &mut Lease<'_>) -> Result<Handle, Fault> {
        if let Some(handle) = lease.worker.handle(&self.tag) {
            return Ok(handle);
        }
        let object = self.find(lease)?;
        match &self.proof {
            Proof::Name => {}
            Proof::Public(key) if self.class == Class::Public => {
                let found = object.own_public_key(lease, &self.options.keys)?;
                self.require(found.is_some_and(|found| found.parts() == key.parts()))?;
            }
            _ => {
                let probe = Content::Message(PROBE);
                self.prove(
                    lease,
                    object.handle,
                    &probe,
                    &self.sign_with(lease, object.handle, &probe)?,
                )?;
            }
        }
        lease.worker.remember(&self.tag, object.handle);
        Ok(object.handle)
    }

    /// Signs, and uses that signature to prove the key. A separate test signature would cost a
    /// touch, or money.
    pub(super) fn sign_proven(
        &self,
        lease: &mut Lease<'_>,
        content: &Content<'_>,
    ) -> Result<Vec<u8>, Fault> {
        let known = lease.worker.handle(&self.tag);
        let handle = known.map_or_else(|| self.find(lease).map(|key| key.handle), Ok)?;
        let signature = self.sign_with(lease, handle, content)?;
        if known.is_none() || self.options.check_every_signature {
            self.prove(lease, handle, content, &signature)?;
            lease.worker.remember(&self.tag, handle);
        }
        Ok(signature)
    }

    fn prove(
        &self,
        lease: &Lease<'_>,
        handle: Handle,
        content: &Content<'_>,
        signature: &[u8],
    ) -> Result<(), Fault> {
        let first = match &self.proof {
            Proof::Public(key) => {
                return self.require(host::holds(
                    key.parts(),
                    self.algorithm(),
                    content,
                    signature,
                ));
            }
            Proof::Witness(first) => first,
            Proof::Name => return Ok(()),
        };
        let values = |message: &[u8]| match (self.algorithm().family(), content) {
            (Family::Ecdsa(curve), _) => Ok(host::recover(curve, content, signature)),
            (_, Content::Message(signed)) if *signed == message => Ok(fingerprint(signature)),
            _ => self
                .sign_with(lease, handle, &Content::Message(message))
                .map(|again| fingerprint(&again)),
        };
        let message = match (first.get(), content) {
            (Some(first), _) => &first.message,
            (None, Content::Message(message)) if message.len() <= MAX_KEPT => *message,
            (None, _) => PROBE,
        };
        let mut found = values(message)?;
        let first =
            first.get_or_init(|| Witness { message: message.into(), values: found.clone() });
        // Another thread came first.
        if first.message != message {
            found = values(&first.message)?;
        }
        self.require(found.iter().any(|value| first.values.contains(value)))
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

/// For a deterministic signature. The hash keeps a valid MAC out of memory.
fn fingerprint(signature: &[u8]) -> Vec<Vec<u8>> {
    vec![Sha256::digest(signature).to_vec()]
}
