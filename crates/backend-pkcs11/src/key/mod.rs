//! A key on a token, found again and proven in each new session.

mod proof;
mod sign;
mod stream;
mod verify;

use std::{sync::Arc, time::Instant};

use cryptoki_sys::{CKA_ALWAYS_AUTHENTICATE, CKA_SIGN, CKA_VALUE_LEN, CKA_VERIFY, CKM_RSA_PKCS};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::PublicKey;

use self::proof::Proof;
pub(crate) use self::verify::HostKey;
use crate::{
    Options, Uri,
    device::{Access, Lease, Token},
    fault::Fault,
    ffi::Handle,
    mechanism::Plan,
    object::{self, Class, Object, Shape},
};

pub(crate) struct TokenKey {
    pub(crate) token: Arc<Token>,
    /// Names the object as exactly as it can be named.
    pub(crate) uri: Uri,
    pub(crate) plan: Plan,
    class: Class,
    access: Access,
    proof: Proof,
    options: Options,
    /// This key's name in each session's table of handles.
    tag: Arc<()>,
}

impl TokenKey {
    /// Opens the private key or the secret that `uri` matches.
    pub(crate) fn for_signing(
        token: Arc<Token>,
        uri: &Uri,
        options: &Options,
    ) -> Result<Self, Error> {
        if !Class::SIGNING.iter().any(|class| uri.allows("type", class.name())) {
            return Err(Error::new(
                ErrorCode::Key,
                "the URI names a public object, which cannot sign",
            )
            .with_help("write type=private, or leave `type` out"));
        }
        let mut key = token.run(Access::Shared, options.deadline(), |lease| {
            let object = Object::one(&token, lease, uri, Class::SIGNING)?
                .ok_or_else(|| object::not_found(uri))?;
            if object.flag(lease, CKA_SIGN)? == Some(false) {
                return Err(Error::new(
                    ErrorCode::Key,
                    "the key may not sign: its CKA_SIGN is false",
                )
                .into());
            }
            Self::describe(&token, lease, &object, options)
        })?;
        if options.check_every_signature && key.public_key().is_none() {
            return Err(Error::new(
                ErrorCode::Usage,
                "checking every signature needs the key's public half",
            ));
        }
        key.take_witness()?;
        Ok(key)
    }

    /// Opens a public key object or a secret.
    pub(crate) fn for_verifying(
        token: Arc<Token>,
        uri: &Uri,
        options: &Options,
    ) -> Result<Self, Error> {
        let (mut key, can_sign) = token.run(Access::Shared, options.deadline(), |lease| {
            let classes = [Class::Public, Class::Secret];
            let object =
                Object::one(&token, lease, uri, &classes)?.ok_or_else(|| object::not_found(uri))?;
            if object.flag(lease, CKA_VERIFY)? == Some(false) {
                return Err(Error::new(
                    ErrorCode::Key,
                    "the key may not verify: its CKA_VERIFY is false",
                )
                .into());
            }
            let can_sign =
                object.class == Class::Secret && object.flag(lease, CKA_SIGN)? != Some(false);
            Ok((Self::describe(&token, lease, &object, options)?, can_sign))
        })?;
        if can_sign {
            key.take_witness()?;
        }
        Ok(key)
    }

    pub(crate) fn algorithm(&self) -> Algorithm {
        self.plan.algorithm
    }

    pub(crate) fn public_key(&self) -> Option<&PublicKey> {
        match &self.proof {
            Proof::Public(key) => Some(key),
            Proof::Witness(_) | Proof::Name => None,
        }
    }

    fn describe(
        token: &Arc<Token>,
        lease: &Lease<'_>,
        object: &Object,
        options: &Options,
    ) -> Result<Self, Fault> {
        let wanted =
            options.algorithm.or(options.public_key.as_ref().map(PublicKey::default_algorithm));
        let algorithm = Shape::of(lease, object)?.algorithm(wanted)?;
        if object.class == Class::Secret
            && let Some(len) = object.number(lease, CKA_VALUE_LEN)?.filter(|len| *len > 0)
        {
            options.keys.check_len(algorithm, len.try_into().unwrap_or(usize::MAX))?;
        }
        let public = match &options.public_key {
            Some(key) => Some(key.clone()),
            None => object.public_key(lease, &options.keys)?,
        };
        let proof = public
            .map(|key| key.with_algorithm(algorithm))
            .transpose()?
            .map_or(Proof::Name, Proof::Public);

        // nShield fails to read the attribute, and means no.
        let always_authenticate = object.class == Class::Private
            && match object.flag(lease, CKA_ALWAYS_AUTHENTICATE) {
                Ok(flag) => flag == Some(true),
                Err(_) if token.sees_keys(lease)? => {
                    object.flag(lease, CKA_ALWAYS_AUTHENTICATE).is_ok_and(|flag| flag == Some(true))
                }
                Err(fault) => return Err(fault),
            };
        let mut offered = lease.api.mechanisms(lease.connection.slot)?;
        // tpm2-pkcs11 does this one by decrypting, which a sign-only key refuses.
        if lease
            .api
            .info()
            .is_ok_and(|library| library.manufacturer_id().starts_with("tpm2-software"))
        {
            offered.retain(|mechanism| *mechanism != CKM_RSA_PKCS);
        }
        Ok(Self {
            token: Arc::clone(token),
            uri: object.uri(token),
            plan: Plan::choose(algorithm, &offered)?,
            class: object.class,
            // On PIV, another session's signature between the context login and `C_Sign` undoes both.
            access: if always_authenticate { Access::Exclusive } else { Access::Shared },
            proof,
            options: options.clone(),
            tag: Arc::new(()),
        })
    }

    /// Looks the key up by name. What is found has yet to be proven.
    fn find(&self, lease: &Lease<'_>) -> Result<Object, Fault> {
        Object::one(&self.token, lease, &self.uri, &[self.class])?.ok_or_else(|| {
            Error::new(
                ErrorCode::KeyNotFound,
                format_args!("the key {} is no longer on the token", self.uri),
            )
            .into()
        })
    }

    /// The key's handle in this session, proven first if it is new there.
    fn proven_handle(&self, lease: &mut Lease<'_>) -> Result<Handle, Fault> {
        if let Some(handle) = lease.worker.handle(&self.tag) {
            return Ok(handle);
        }
        let object = self.find(lease)?;
        self.prove(lease, &object)?;
        lease.worker.remember(&self.tag, object.handle);
        Ok(object.handle)
    }

    fn run<T>(
        &self,
        deadline: Instant,
        operation: impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        self.token.run(self.access, deadline, operation)
    }
}
