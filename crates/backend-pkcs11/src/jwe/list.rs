use cryptoki_sys::{CKA_DECRYPT, CKA_DERIVE, CKA_ENCRYPT, CKA_SIGN, CKA_UNWRAP, CKA_VERIFY};
use jose_core::Error;
use jose_jwe::{Algorithm, Key};

use super::kind::Kind;
use crate::{
    api::Opened,
    config::{Options, Uri},
    device::{Access, Lease},
    object::{Class, Object},
    sys::Fault,
};

/// An encryption key on a device, as [`keys`] lists it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeySummary {
    /// A URI that names exactly this key. It contains no PIN.
    pub uri: Uri,
    /// The key's label, which a URI gives as `object`.
    pub label: String,
    /// The default algorithm for this type of key.
    pub algorithm: Algorithm,
    /// The key's public half, if the device has one. It has not been checked against the private
    /// key, so publish the result of [`public_key`](super::public_key) instead.
    pub public_key: Option<Key>,
}

/// Lists the encryption keys that `uri` matches on one device. These are the keys whose attributes
/// allow decrypting and forbid signing.
///
/// If the device needs a PIN and none is given, this lists the public key objects that are marked
/// for encryption instead.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, jwe};
///
/// for key in jwe::keys("pkcs11:token=prod?module-name=softhsm2", &Options::new())? {
///     println!("{}: {}", key.label, key.algorithm);
/// }
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns the same errors as [the function that lists signing keys](crate::keys).
pub fn keys(uri: &str, options: &Options) -> Result<Vec<KeySummary>, Error> {
    let uri: Uri = uri.parse()?;
    let Opened { token, sees_private, .. } = Opened::as_given(&uri, options)?;
    let (classes, uri) = match sees_private && uri.get("type") != Some(b"public") {
        true => (Class::SIGNING, uri),
        false if uri.allows("type", "private") => (&[Class::Public][..], uri.with("type", "")),
        false => (&[Class::Public][..], uri),
    };
    token.run(Access::Shared, options.deadline(), |lease| {
        let mut summaries = Vec::new();
        for object in Object::all(lease, &uri, classes)? {
            match summary(lease, &object, options) {
                Err(Fault::Refused(_)) => {}
                summary => summaries.extend(summary?),
            }
        }
        lease.check_login().map(|()| summaries)
    })
}

fn summary(
    lease: &Lease<'_>,
    object: &Object,
    options: &Options,
) -> Result<Option<KeySummary>, Fault> {
    let is_public = object.class == Class::Public;
    if object.flag(lease, if is_public { CKA_VERIFY } else { CKA_SIGN })? != Some(false) {
        return Ok(None);
    }
    let kind = Kind::of(lease, object, &options.keys)?;
    let flag = match kind {
        Kind::Aes(_) => CKA_UNWRAP,
        Kind::Rsa if is_public => CKA_ENCRYPT,
        Kind::Rsa => CKA_DECRYPT,
        Kind::Curve(_) => CKA_DERIVE,
    };
    if object.flag(lease, flag)? != Some(true) {
        return Ok(None);
    }
    Ok(Some(KeySummary {
        uri: object.uri(lease),
        label: String::from_utf8_lossy(&object.label).into(),
        algorithm: kind.default_algorithm(),
        public_key: kind.public_key(lease, object, &options.keys)?,
    }))
}
