use jose_core::{Error, ErrorCode};

use super::access::Opened;
use crate::{
    config::{Options, Uri, unpadded},
    object,
};

/// Destroys the one key that `uri` names, with its public object and its certificate, and returns
/// their URIs. What it shares with another key stays. This cannot be undone.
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
/// `usage` unless `uri` has `object` or `id`, `unsupported` if the token keeps the key, or as for
/// [`SigningKey::open`](crate::SigningKey::open).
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
