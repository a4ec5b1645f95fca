use cryptoki_sys::CKA_VALUE;
use jose_core::{Error, ErrorCode};

use super::access::Opened;
use crate::{
    config::{Options, Uri},
    device::Access,
    object::{Class, Object},
};

/// The DER of the certificate that `uri` names, or of the one that goes with the key that it names.
/// Anyone may write certificates to some tokens, so check that it is the key's, as `jose-x509` does.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, certificate};
///
/// let der = certificate("pkcs11:id=%01?module-name=opensc-pkcs11", &Options::new())?;
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// `key_not_found` if there is none, or as for [`SigningKey::open`](crate::SigningKey::open).
pub fn certificate(uri: &str, options: &Options) -> Result<Vec<u8>, Error> {
    let uri = uri.parse::<Uri>()?.with("type", "");
    Opened::as_given(&uri, options)?.token.run(Access::Shared, options.deadline(), |lease| {
        let mut found = Object::one(lease, &uri, &[Class::Certificate])?;
        // A card's key and its certificate have one id and different labels.
        for class in [Class::Private, Class::Public] {
            if found.is_none()
                && let Some(key) = Object::one(lease, &uri, &[class])?
            {
                found = Object::only(lease, key.companions(lease, Class::Certificate)?)?;
            }
        }
        let der = found.map(|it| it.bytes(lease, CKA_VALUE)).transpose()?.flatten();
        let message = format!("the token has no certificate for {uri}");
        der.ok_or_else(|| Error::new(ErrorCode::KeyNotFound, message).into())
    })
}
