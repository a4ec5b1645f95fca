//! Reading public keys, and checking them before they are published.

use cryptoki_sys::CKA_SIGN;
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{JwkSet, PublicKey};

use super::{
    access::Opened,
    list::KeySummary,
    located::{Located, cannot_sign, no_public_half, prover},
};
use crate::{
    config::Options,
    device::Access,
    object::{Class, Object},
};

const NEEDS_NO_PIN: &str =
    "anyone could have written it, as it needs no PIN; name it by its id to publish it";

/// Returns the public half of the key that `uri` names.
///
/// If a PIN is given and the device has the private key, that key signs once to prove that the two
/// belong together. Otherwise the public key is not checked, and some devices let anyone overwrite
/// it.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, Pin, public_key};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
/// let key = public_key("pkcs11:token=prod;object=jwt?module-name=softhsm2", &options)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns `key` if the key has no public half on the device, or if that half differs from
/// [`Options::public_key`] or cannot be proven to match the private key. Otherwise it returns the
/// same errors as [`SigningKey::open`](crate::SigningKey::open), except that a missing PIN is not
/// an error.
pub fn public_key(uri: &str, options: &Options) -> Result<PublicKey, Error> {
    let uri = uri.parse()?;
    let options = &options.for_uri(&uri)?;
    Located::find(&Opened::as_given(&uri, options)?, &uri, options)?
        .public
        .ok_or_else(no_public_half)
}

/// Returns the public halves of the private keys that `uri` matches, as a JWKS to publish.
///
/// Some devices let anyone write public objects. So this function needs the PIN, and each private
/// key signs once to prove that its public half belongs to it. Nothing is signed if the device
/// needs no PIN and none is given.
///
/// Each key that fits [`Options::algorithm`] is marked with that algorithm, except that a key of a
/// `jose-keyring` ring is marked with the algorithm in its label. [`JwkSet::skipped`] names each
/// key that was left out, and says why.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, Pin, jwks};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
/// let published = jwks("pkcs11:token=prod?module-name=softhsm2", &options)?.to_json();
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns `key` if a private key does not match its public half, `key_not_found` if there is no
/// key to publish, and `pin` if the device needs a PIN and none is given. Otherwise it returns the
/// same errors as [`keys`](crate::keys).
pub fn jwks(uri: &str, options: &Options) -> Result<JwkSet, Error> {
    let uri = uri.parse()?;
    let options = &options.for_uri(&uri)?;
    let opened = Opened::logged_in(&uri, options)?;
    let keys = opened.token.run(Access::Shared, options.deadline(), |lease| {
        let mut keys = Vec::new();
        let objects = Object::all(lease, &uri, Class::SIGNING)?;
        let exposed = if opened.has_pin { Object::exposed(lease, &objects)? } else { Vec::new() };
        for object in objects {
            let algorithm = ring_algorithm(&object.label).or(options.algorithm);
            let KeySummary { uri, algorithm, public_key, .. } =
                KeySummary::new(lease, &object, &Options { algorithm, ..options.clone() })?;
            let unfit = |reason| Error::new(ErrorCode::Key, reason);
            let public = match object.class {
                Class::Secret => Err(unfit("it is a secret")),
                _ if exposed.contains(&object.handle) => Err(unfit(NEEDS_NO_PIN)),
                _ if object.flag(lease, CKA_SIGN)? == Some(false) => Err(unfit("it may not sign")),
                _ => algorithm
                    .and(public_key.ok_or_else(|| unfit("it has no public half on the token"))),
            };
            keys.push((object.name(), uri, public));
        }
        lease.check_login().map(|()| keys)
    })?;

    let mut jwks = JwkSet::default();
    for (name, uri, public) in keys {
        let proven = match public {
            Ok(public) => match prover(&opened, &uri, &public, options).transpose() {
                Err(error) if cannot_sign(&error) => Err(error),
                key => key?.map_or(Ok(()), |key| key.prove_now()).map(|()| Ok(public))?,
            },
            unfit => unfit,
        };
        match proven {
            Ok(public) => jwks.extend([public]),
            Err(why) => {
                let reason = format!("the key {name} was left out: {}", why.message());
                tracing::warn!("{reason}");
                jwks.skip(Error::new(why.code(), reason));
            }
        }
    }
    if jwks.keys().is_empty() {
        let reasons: String =
            jwks.skipped().iter().map(|key| format!("; {}", key.reason().message())).collect();
        let message = format!("{uri} has no key to publish{reasons}");
        return Err(Error::new(ErrorCode::KeyNotFound, message));
    }
    Ok(jwks)
}

/// A ring's key is labelled `NAME-20270101T000000Z-ALG`, and signs with that algorithm alone.
fn ring_algorithm(label: &[u8]) -> Option<Algorithm> {
    let (before, algorithm) = str::from_utf8(label).ok()?.rsplit_once("Z-")?;
    let (date, time) = before.rsplit_once('-')?.1.split_once('T')?;
    let is_number =
        |text: &str, len| text.len() == len && text.bytes().all(|it| it.is_ascii_digit());
    (is_number(date, 8) && is_number(time, 6)).then(|| algorithm.parse().ok())?
}
