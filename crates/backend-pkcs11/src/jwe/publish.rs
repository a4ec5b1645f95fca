//! Public keys, fit to hand to senders.

use jose_core::{Error, ErrorCode};
use jose_jwe::{Algorithm, Key};

use super::{
    kind::Kind,
    token_key::{TokenKey, Use},
};
use crate::{
    api::{Opened, named},
    config::Options,
    device::Access,
    object::Class,
};

/// The public half of the key that `uri` names, marked for `algorithm`. With a PIN, the private key
/// decrypts once to prove it, if the token has one. Without a PIN, it is whatever was last written
/// to the token.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, jwe::{self, Algorithm}};
///
/// let uri = "pkcs11:token=prod;object=inbox?module-name=softhsm2&pin-source=file:/run/secrets/pin";
/// let jwk = jwe::public_key(uri, Algorithm::EcdhEsA256Kw, &Options::new())?.to_jwk()?;
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// `key` if there is none or the proof fails, or as for
/// [`DecryptingKey::open`](super::DecryptingKey::open).
pub fn public_key(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Key, Error> {
    let uri = uri.parse()?;
    let opened = Opened::as_given(&uri, options)?;
    let (public, holder) = opened.token.run(Access::Shared, options.deadline(), |lease| {
        let object = named(lease, &uri, opened.sees_private)?;
        let public =
            Kind::of(lease, &object, &options.keys)?.public_key(lease, &object, &options.keys)?;
        let holder = match object.class {
            _ if !opened.has_pin => None,
            Class::Private | Class::Secret => Some(object),
            Class::Public | Class::Certificate => object.private_side(lease, &uri)?,
        };
        Ok((public, holder.map(|key| key.uri(lease))))
    })?;
    let public = public.ok_or_else(no_public_half)?.with_algorithm(algorithm)?;
    if let Some(holder) = holder {
        let mut key = TokenKey::open(opened.token, &holder, (algorithm, Use::Decrypt), options)?;
        if key.public.get_or_insert_with(|| public.clone()).public_parts() != public.public_parts()
        {
            return Err(Error::new(
                ErrorCode::Key,
                format_args!("the key {holder} does not match its public half"),
            ));
        }
        key.prove()?;
    }
    Ok(public)
}

/// The usual algorithm for the key that `uri` names: RSA-OAEP-256, ECDH-ES+A256KW, or the AES key
/// wrap of its length.
///
/// # Errors
///
/// `key` if it is of a type that only signs, or as for [`SigningKey::open`](crate::SigningKey::open).
pub fn default_algorithm(uri: &str, options: &Options) -> Result<Algorithm, Error> {
    let uri = uri.parse()?;
    let opened = Opened::as_given(&uri, options)?;
    opened.token.run(Access::Shared, options.deadline(), |lease| {
        Kind::of(lease, &named(lease, &uri, opened.sees_private)?, &options.keys)
            .map(Kind::default_algorithm)
    })
}

pub(super) fn no_public_half() -> Error {
    Error::new(
        ErrorCode::Key,
        "the key has no public half on the token: it is a secret, or has no one public object",
    )
}
