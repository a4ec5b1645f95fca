//! What a module holds.

use cryptoki_sys::CKA_SIGN;
use jose_core::{Algorithm, Error};
use jose_keys::PublicKey;

use super::access::Opened;
use crate::{
    config::{Options, Uri},
    device::{Access, Lease},
    module::{Module, Present},
    object::{Class, Object},
    sys::Fault,
};

/// The tokens that `uri` matches; `pkcs11:` matches all. It does not log in.
///
/// # Errors
///
/// `usage` or `io` for the URI or the module, `unavailable` if there is no token at all, and
/// `key_not_found` if none matches.
pub fn tokens(uri: &str, options: &Options) -> Result<Vec<TokenSummary>, Error> {
    let (module, found) = Module::find(&uri.parse()?, options)?;
    Ok(found.iter().map(|token| TokenSummary::new(module, token)).collect())
}

/// The signing keys on one token that `uri` matches. With no PIN, the public keys that anyone
/// may see, and on some tokens write: publish [`jwks`](crate::jwks), not these.
///
/// # Errors
///
/// As for [`SigningKey::open`](crate::SigningKey::open).
pub fn keys(uri: &str, options: &Options) -> Result<Vec<KeySummary>, Error> {
    let uri = uri.parse()?;
    let Opened { token, sees_private, .. } = Opened::as_given(&uri, options)?;
    let classes = if sees_private { Class::SIGNING } else { &[Class::Public] };
    token.run(Access::Shared, options.deadline(), |lease| {
        let mut summaries = Vec::new();
        for object in Object::all(lease, &uri, classes)? {
            if object.class == Class::Public || object.flag(lease, CKA_SIGN)? != Some(false) {
                summaries.push(KeySummary::new(lease, &object, options)?);
            }
        }
        lease.check_login().map(|()| summaries)
    })
}

/// A token in a slot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenSummary {
    /// Names this token and its module.
    pub uri: Uri,
    /// The label.
    pub label: String,
    /// The manufacturer.
    pub manufacturer: String,
    /// The model.
    pub model: String,
    /// What the token says of its user PIN.
    pub pin: PinState,
}

/// What a token says of its user PIN. Not every token warns before it locks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PinState {
    /// The token needs no login.
    NotRequired,
    /// No warning.
    Ready,
    /// A wrong PIN has been tried since the last login.
    CountLow,
    /// One more wrong PIN locks it.
    FinalTry,
    /// It is locked.
    Locked,
}

impl TokenSummary {
    fn new(module: &Module, Present { info, identity, .. }: &Present) -> Self {
        let pin = match info {
            _ if info.user_pin_locked() => PinState::Locked,
            _ if info.user_pin_final_try() => PinState::FinalTry,
            _ if info.user_pin_count_low() => PinState::CountLow,
            _ if info.login_required() => PinState::Ready,
            _ => PinState::NotRequired,
        };
        let (manufacturer, model) = (identity.manufacturer.clone(), identity.model.clone());
        Self { uri: identity.uri(module), label: identity.label.clone(), manufacturer, model, pin }
    }
}

/// A key on a token.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeySummary {
    /// Opens this key, once a PIN is added.
    pub uri: Uri,
    /// The label.
    pub label: String,
    /// The algorithm that it would be opened with, or why it cannot be used.
    pub algorithm: Result<Algorithm, Error>,
    /// The public half, if there is one.
    pub public_key: Option<PublicKey>,
}

impl KeySummary {
    pub(super) fn new(
        lease: &Lease<'_>,
        object: &Object,
        options: &Options,
    ) -> Result<Self, Fault> {
        let describe = || {
            let profile = object.profile(lease)?;
            let algorithm =
                profile.algorithm(options.algorithm).or_else(|_| profile.algorithm(None))?;
            let public = object.public_key(lease, &options.keys)?;
            Ok((algorithm, public.map(|key| key.with_algorithm(algorithm)).transpose()?))
        };
        let (algorithm, public_key) = match describe() {
            Ok((algorithm, public_key)) => (Ok(algorithm), public_key),
            Err(Fault::Refused(error)) => (Err(error), None),
            Err(fault) => return Err(fault),
        };
        let uri = match object.class {
            // Only the id is sure to be the private key's too.
            Class::Public if !object.id.is_empty() => lease.site.uri().with("id", &object.id),
            Class::Public => lease.site.uri().with("object", &object.label),
            _ => object.uri(lease),
        };
        Ok(Self {
            uri,
            label: String::from_utf8_lossy(&object.label).into(),
            algorithm,
            public_key,
        })
    }
}
