//! Opening the key that a URI names.

use std::sync::Arc;

use cryptoki_sys::{CKA_ALWAYS_AUTHENTICATE, CKA_SIGN, CKA_VALUE_LEN, CKA_VERIFY};
use jose_core::{Error, ErrorCode};
use jose_keys::PublicKey;

use super::token_key::{Proof, TokenKey};
use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    object::{self, Class, Object},
    scheme::Plan,
    sys::Fault,
};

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
            let object =
                Object::one(lease, uri, Class::SIGNING)?.ok_or_else(|| object::not_found(uri))?;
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
                Object::one(lease, uri, &classes)?.ok_or_else(|| object::not_found(uri))?;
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

    fn describe(
        token: &Arc<Token>,
        lease: &Lease<'_>,
        object: &Object,
        options: &Options,
    ) -> Result<Self, Fault> {
        let wanted =
            options.algorithm.or(options.public_key.as_ref().map(PublicKey::default_algorithm));
        let algorithm = object.shape(lease)?.algorithm(wanted)?;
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
                Err(_) if lease.check_login().is_ok() => {
                    object.flag(lease, CKA_ALWAYS_AUTHENTICATE).is_ok_and(|flag| flag == Some(true))
                }
                Err(fault) => return Err(fault),
            };
        Ok(Self {
            token: Arc::clone(token),
            uri: object.uri(lease),
            plan: Plan::choose(algorithm, &lease.mechanisms()?)?,
            class: object.class,
            // On PIV, another session's signature between the context login and `C_Sign` undoes both.
            access: if always_authenticate { Access::Exclusive } else { Access::Shared },
            proof,
            options: options.clone(),
            tag: Arc::new(()),
        })
    }
}
