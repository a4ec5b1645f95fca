//! Finds the public key that a URI stands for, and checks it against the private key.

use std::sync::Arc;

use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::PublicKey;

use super::access::Opened;
use crate::{
    config::{Options, Uri},
    device::{Access, Lease},
    key::TokenKey,
    object::{self, Class, Object},
    sys::Fault,
};

/// The verifying side of the key that a URI names.
pub(super) struct Located {
    /// The public key object or the secret.
    pub(super) verifier: Option<Uri>,
    pub(super) public: Option<PublicKey>,
}

/// The private key that a public key should belong to.
struct Holder {
    uri: Uri,
    /// The public half from the private key's own attributes, which nobody can change without the
    /// PIN.
    own: Option<PublicKey>,
    algorithm: Option<Algorithm>,
}

impl Located {
    pub(super) fn find(opened: &Opened, uri: &Uri, options: &Options) -> Result<Self, Error> {
        let (Self { verifier, public }, holder) =
            opened.token.run(Access::Shared, options.deadline(), |lease| {
                Self::read(lease, uri, opened.sees_private, options)
            })?;
        let mut public = match (&options.public_key, public) {
            (Some(pinned), Some(found)) if pinned.parts() != found.parts() => {
                return Err(Error::new(
                    ErrorCode::Key,
                    "the token's public key is not the one that was given",
                ));
            }
            (pinned, found) => pinned.clone().or(found),
        };
        if let (Some(algorithm), Some(key)) = (options.algorithm, &mut public) {
            *key = key.clone().with_algorithm(algorithm)?;
        }
        match (holder, public) {
            (None, public) => Ok(Self { verifier, public }),
            // A public object that could not be proven must not verify either.
            (Some(_), None) => Err(no_public_half()),
            (Some(holder), Some(public)) => {
                holder.prove(opened, &public, options)?;
                Ok(Self { verifier, public: Some(holder.mark(public, options)) })
            }
        }
    }

    fn read(
        lease: &Lease<'_>,
        uri: &Uri,
        sees_private: bool,
        options: &Options,
    ) -> Result<(Self, Option<Holder>), Fault> {
        let object = named(lease, uri, sees_private)?;
        let (verifier, private) = match object.class {
            Class::Secret => (Some(object.clone()), None),
            Class::Private => {
                (object.companions(lease, Class::Public)?.pop(), Some(object.clone()))
            }
            Class::Public | Class::Certificate => {
                let verifier = match object.class {
                    Class::Public => Some(object.clone()),
                    _ => object.companions(lease, Class::Public)?.pop(),
                };
                (verifier, if sees_private { object.private_side(lease, uri)? } else { None })
            }
        };
        let public = object.public_key(lease, &options.keys)?;
        // An object with no readable public key is used only if the URI named it, as with a secret.
        let verifier = verifier.filter(|it| public.is_some() || it.handle == object.handle);
        let holder = private.map(|key| Holder::new(lease, &key, options)).transpose()?;
        Ok((Self { verifier: verifier.map(|it| it.uri(lease)), public }, holder))
    }
}

impl Holder {
    fn new(lease: &Lease<'_>, key: &Object, options: &Options) -> Result<Self, Fault> {
        let algorithm = match key.profile(lease) {
            Err(Fault::Refused(_)) => None,
            profile => profile?.algorithm(None).ok(),
        };
        Ok(Self { uri: key.uri(lease), own: key.own_public_key(lease, &options.keys)?, algorithm })
    }

    fn prove(&self, opened: &Opened, public: &PublicKey, options: &Options) -> Result<(), Error> {
        let refuse =
            |problem| Error::new(ErrorCode::Key, format_args!("the key {} {problem}", self.uri));
        if self.own.as_ref().is_some_and(|own| own.parts() != public.parts()) {
            return Err(refuse("does not match its public half".into()));
        }
        match prover(opened, &self.uri, public, options) {
            None => Ok(()),
            Some(Ok(key)) => key.prove_now(),
            Some(Err(error)) if !cannot_sign(&error) => Err(error),
            Some(Err(_)) if self.own.is_some() => Ok(()),
            Some(Err(error)) => {
                Err(refuse(format!("cannot prove its public half: {}", error.message()))
                    .with_help("without a PIN, the public object is taken on trust"))
            }
        }
    }

    /// Marks `public` with the key's algorithm, if the key is limited to one that is not the
    /// default for its type.
    fn mark(&self, public: PublicKey, options: &Options) -> PublicKey {
        let unusual = self
            .algorithm
            .filter(|its| options.algorithm.is_none() && *its != public.default_algorithm());
        unusual.and_then(|its| public.clone().with_algorithm(its).ok()).unwrap_or(public)
    }
}

/// Opens the private key at `uri` so that a test signature can check `public`. Any algorithm will
/// do. Returns `None` if there is no PIN, because nothing may sign then.
pub(super) fn prover(
    opened: &Opened,
    uri: &Uri,
    public: &PublicKey,
    options: &Options,
) -> Option<Result<TokenKey, Error>> {
    let open = |algorithm| {
        let public_key = Some(PublicKey::from_parts(public.parts(), &options.keys)?);
        let options = Options { algorithm, public_key, ..options.clone() };
        TokenKey::for_signing(Arc::clone(&opened.token), uri, &options)
    };
    opened.has_pin.then(|| match open(options.algorithm) {
        Err(error) if options.algorithm.is_some() && cannot_sign(&error) => open(None),
        outcome => outcome,
    })
}

pub(super) fn cannot_sign(error: &Error) -> bool {
    matches!(error.code(), ErrorCode::Unsupported | ErrorCode::Key)
}

pub(super) fn no_public_half() -> Error {
    Error::new(
        ErrorCode::Key,
        "the key has no public half on the token: it is a secret, or has no one public object that fits it",
    )
}

/// The key that `uri` names, or else its public side.
pub(crate) fn named(lease: &Lease<'_>, uri: &Uri, sees_private: bool) -> Result<Object, Fault> {
    if sees_private {
        let key = Object::one(lease, uri, Class::SIGNING)?;
        let object = key.map_or_else(|| Object::public_side(lease, uri), |key| Ok(Some(key)))?;
        return Ok(object.ok_or_else(|| object::not_found(lease, uri))?);
    }
    let visible = if uri.allows("type", "private") { &uri.clone().with("type", "") } else { uri };
    let missing = || {
        object::not_found(lease, uri).with_help("without a PIN, only public objects can be seen")
    };
    Ok(Object::public_side(lease, visible)?.ok_or_else(missing)?)
}
