//! From a URI to a key's public side, with or without a login.

use std::sync::Arc;

use jose_core::{Error, ErrorCode};
use jose_keys::PublicKey;

use crate::{
    config::{Options, Uri},
    device::{Access, Token},
    key::TokenKey,
    object::{self, Class, Object},
};

/// The verifying side of the key that a URI names.
pub(crate) struct Located {
    pub(crate) token: Arc<Token>,
    /// The public key object or the secret.
    pub(crate) verifier: Option<Uri>,
    pub(crate) public: Option<PublicKey>,
}

impl Located {
    pub(crate) fn find(uri: &Uri, options: &Options) -> Result<Self, Error> {
        let (token, has_login) = open(uri, options)?;
        let (class, exact, verifier, public) =
            token.run(Access::Shared, options.deadline(), |lease| {
                let mut object =
                    if has_login { Object::one(lease, uri, Class::SIGNING)? } else { None };
                let others = if uri.allows("type", "private") && !has_login {
                    uri.clone().with("type", "")
                } else {
                    uri.clone()
                };
                for class in [Class::Public, Class::Certificate] {
                    if object.is_none() {
                        object = Object::one(lease, &others, &[class])?;
                    }
                }
                let object = object.ok_or_else(|| match has_login {
                    true => object::not_found(uri),
                    false => object::not_found(uri)
                        .with_help("without a PIN, only public objects can be seen"),
                })?;
                let verifier = match object.class {
                    Class::Private | Class::Certificate => {
                        object.companions(lease, Class::Public)?.pop()
                    }
                    Class::Public | Class::Secret => Some(object.clone()),
                };
                let public = object.public_key(lease, &options.keys)?;
                Ok((
                    object.class,
                    object.uri(lease),
                    verifier.map(|object| object.uri(lease)),
                    public,
                ))
            })?;
        let public = match (&options.public_key, public) {
            (Some(pinned), Some(found)) if pinned.parts() != found.parts() => {
                return Err(Error::new(
                    ErrorCode::Key,
                    "the token's public key is not the one that was given",
                ));
            }
            (pinned, found) => pinned.clone().or(found),
        };
        let mark = |key: PublicKey| {
            options.algorithm.map_or(Ok(key.clone()), |algorithm| key.with_algorithm(algorithm))
        };
        let public = public.map(mark).transpose()?;
        if let (Class::Private, Some(public)) = (class, &public) {
            prove(&token, &exact, public, options)?;
        }
        Ok(Self { token, verifier, public })
    }
}

/// Has a private key sign for its public half. Returns `false` if it cannot sign at all.
pub(crate) fn prove(
    token: &Arc<Token>,
    uri: &Uri,
    public: &PublicKey,
    options: &Options,
) -> Result<bool, Error> {
    let options = options.clone().algorithm(public.default_algorithm()).public_key(public.clone());
    match TokenKey::for_signing(Arc::clone(token), uri, &options) {
        Err(error) if matches!(error.code(), ErrorCode::Unsupported | ErrorCode::Key) => Ok(false),
        key => key?.prove_now().map(|()| true),
    }
}

pub(crate) fn no_public_half() -> Error {
    Error::new(
        ErrorCode::Key,
        "the key has no public half on the token: it is a secret, or was imported without one",
    )
}

/// Logs in if there is a PIN. Returns whether private objects should be visible.
pub(crate) fn open(uri: &Uri, options: &Options) -> Result<(Arc<Token>, bool), Error> {
    let (token, present) = Token::open(uri, options)?;
    let has_pin = uri.has_pin() || options.pin.is_some();
    if has_pin {
        token.authenticate(&present, uri, options)?;
    }
    Ok((token, has_pin || !present.info.login_required()))
}
