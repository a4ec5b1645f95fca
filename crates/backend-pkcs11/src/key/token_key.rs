use std::{
    sync::{Arc, OnceLock},
    time::Instant,
};

use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::PublicKey;

use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    object::{Class, Object},
    scheme::Plan,
    sys::Fault,
};

pub(crate) struct TokenKey {
    pub(crate) token: Arc<Token>,
    /// Names the object as exactly as it can be named.
    pub(crate) uri: Uri,
    pub(crate) plan: Plan,
    pub(super) class: Class,
    pub(super) access: Access,
    pub(super) proof: Proof,
    pub(super) options: Options,
    /// This key's name in each session's table of handles.
    pub(super) tag: Arc<()>,
}

pub(super) enum Proof {
    /// Signatures must hold under this key.
    Public(PublicKey),
    /// The key has no public half, so it must keep signing as it did the first time.
    Witness(OnceLock<Witness>),
    /// Nothing is checked but the name. This is for a secret that is not used to sign, and for a
    /// key with no public half whose signatures are randomised and do not reveal it (RSA-PSS,
    /// ML-DSA).
    Name,
}

pub(super) struct Witness {
    /// What was signed. ECDSA needs none: any of its signatures gives away the public key.
    pub(super) message: Vec<u8>,
    /// Another signature must give one of these again.
    pub(super) values: Vec<Vec<u8>>,
}

impl TokenKey {
    pub(crate) fn algorithm(&self) -> Algorithm {
        self.plan.algorithm
    }

    pub(crate) fn public_key(&self) -> Option<&PublicKey> {
        match &self.proof {
            Proof::Public(key) => Some(key),
            Proof::Witness(_) | Proof::Name => None,
        }
    }

    /// Looks the key up by name. What is found has yet to be proven.
    pub(super) fn find(&self, lease: &Lease<'_>) -> Result<Object, Fault> {
        Object::one(lease, &self.uri, &[self.class])?.ok_or_else(|| {
            Error::new(
                ErrorCode::KeyNotFound,
                format_args!("the key {} is no longer on the token", self.uri),
            )
            .into()
        })
    }

    pub(super) fn run<T>(
        &self,
        deadline: Instant,
        operation: impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        self.token.run(self.access, deadline, operation)
    }
}
