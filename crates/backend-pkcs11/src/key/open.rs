//! Opening the key that a URI names.

use std::sync::{Arc, OnceLock};

use cryptoki_sys::{CKA_ALWAYS_AUTHENTICATE, CKA_SIGN, CKA_VALUE_LEN, CKA_VERIFY};
use jose_core::{Algorithm, Error, ErrorCode, Family};
use jose_keys::PublicKey;

use super::token_key::{Proof, TokenKey};
use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    object::{self, Class, Object},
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
        let key = token.run(Access::Shared, options.deadline(), |lease| {
            let object = Object::one(lease, uri, Class::SIGNING)?
                .ok_or_else(|| object::not_found(lease, uri))?;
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
        Ok(key)
    }

    /// Opens a public key object or a secret. A caller with no PIN may have no right to sign.
    pub(crate) fn for_verifying(
        token: Arc<Token>,
        has_pin: bool,
        uri: &Uri,
        options: &Options,
    ) -> Result<Self, Error> {
        let (mut key, can_sign) = token.run(Access::Shared, options.deadline(), |lease| {
            let classes = [Class::Public, Class::Secret];
            let object =
                Object::one(lease, uri, &classes)?.ok_or_else(|| object::not_found(lease, uri))?;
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
        match (&key.proof, can_sign, has_pin) {
            (Proof::Witness(_), true, true) => key.prove_now()?,
            (Proof::Witness(_), true, false) if token.site.quirks.garbles_wrong_mac => {}
            (Proof::Witness(_), ..) => key.proof = Proof::Name,
            _ => {}
        }
        Ok(key)
    }

    pub(super) fn describe(
        token: &Arc<Token>,
        lease: &Lease<'_>,
        object: &Object,
        options: &Options,
    ) -> Result<Self, Fault> {
        let profile = object.profile(lease)?;
        let algorithm =
            profile.algorithm(options.algorithm.or(options.public_key.as_ref().and_then(mark)))?;
        if object.class == Class::Secret
            && let Some(len) = object.number(lease, CKA_VALUE_LEN)?.filter(|len| *len > 0)
        {
            options.keys.check_len(algorithm, len.try_into().unwrap_or(usize::MAX))?;
        }
        let public = match &options.public_key {
            Some(key) => Some(key.clone()),
            None => object.public_key(lease, &options.keys)?,
        };
        let proof = match (public, algorithm.family()) {
            (Some(key), _) => Proof::Public(key.with_algorithm(algorithm)?),
            (None, Family::RsaPss(_) | Family::MlDsa(_)) => Proof::Name,
            (None, _) => Proof::Witness(OnceLock::new()),
        };
        let always_authenticate = object.class == Class::Private
            && object
                .optional(lease, CKA_ALWAYS_AUTHENTICATE)?
                .is_some_and(|flag| flag.iter().any(|&byte| byte != 0));
        Ok(Self {
            token: Arc::clone(token),
            uri: object.uri(lease),
            plan: profile.plan(algorithm, lease.mechanisms()?)?,
            class: object.class,
            // On PIV, another session's signature between the context login and `C_Sign` undoes both.
            access: if always_authenticate { Access::Exclusive } else { Access::Shared },
            proof,
            options: options.clone(),
            tag: Arc::new(()),
        })
    }
}

/// The algorithm that `key` calls for. RSA with no mark calls for none.
fn mark(key: &PublicKey) -> Option<Algorithm> {
    let algorithm = key.default_algorithm();
    let is_open =
        algorithm == Algorithm::Rs256 && key.clone().with_algorithm(Algorithm::Ps256).is_ok();
    (!is_open).then_some(algorithm)
}
