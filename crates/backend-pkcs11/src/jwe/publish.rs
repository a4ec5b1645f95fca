//! Reading public keys, and checking them before they are given to senders.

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

/// Returns the public half of the key that `uri` names, marked for `algorithm`.
///
/// If a PIN is given and the device has the private key, that key decrypts once to prove that the
/// two belong together. Otherwise the public key is not checked, and some devices let anyone
/// overwrite it.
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
/// Returns `key` if the key has no public half on the device, or if that half does not match the
/// private key. Otherwise it returns the same errors as
/// [`DecryptingKey::open`](super::DecryptingKey::open), except that a missing PIN is not an error.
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

/// Returns the default algorithm for the key that `uri` names. That is RSA-OAEP-256 for an RSA key,
/// ECDH-ES+A256KW for a key on a curve, and the AES key wrap of the right length for an AES key.
///
/// # Errors
///
/// Returns `key` if this type of key cannot be used for encryption, `key_not_found` if no key
/// matches, and `ambiguous_key` if several do. Returns the same errors as [`keys`](crate::keys) if
/// the device cannot be opened.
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
