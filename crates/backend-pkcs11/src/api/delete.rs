use jose_core::{Error, ErrorCode};

use super::access::Opened;
use crate::{
    config::{Options, Uri, unpadded},
    object,
};

/// Destroys the key that `uri` names, with its public object and its certificate, and returns the
/// URIs of the destroyed objects. This cannot be undone.
///
/// A public object or a certificate that could also belong to another key is kept.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, Pin, delete};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
/// delete("pkcs11:token=prod;object=retired?module-name=softhsm2", &options)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns `usage` if `uri` has neither `object` nor `id`, or if it names only the public object or
/// the certificate of a private key that still exists. Returns `unsupported` if the device refuses
/// to destroy the key. Returns the same errors as [`SigningKey::open`](crate::SigningKey::open) if
/// the login fails or the key cannot be found.
pub fn delete(uri: &str, options: &Options) -> Result<Vec<Uri>, Error> {
    let uri: Uri = uri.parse()?;
    // An unset shell variable leaves `object=`, which matches a key that has no label.
    if [uri.get("object").map(unpadded), uri.get("id")].iter().flatten().all(|name| name.is_empty())
    {
        return Err(Error::new(ErrorCode::Usage, "the URI names no key to delete")
            .with_help("add object=LABEL or id=ID to it"));
    }
    object::delete(&Opened::logged_in(&uri, options)?.token, &uri, options)
}
