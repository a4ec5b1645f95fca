//! Opening the ring that a directory or a URI names.

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Error, ErrorCode, NumericDate};
use jose_keyring::{Directory, Options, Pkcs11, Ring};
use jose_keys::KeyOptions;

use crate::{backend::Software, error::usage, input, service::Reference, token};

pub(crate) fn open(
    place: &str,
    now: NumericDate,
    backend: Software,
    keys: KeyOptions,
    on_token: pkcs11::Options,
) -> Result<Ring, Error> {
    let options = Options::new().clock(move || now);
    if input::is_uri(place) {
        Ring::open_with(
            Pkcs11::open_with(place, &token::prompting(on_token.key_options(keys)))?,
            &options,
        )
    } else if Reference::parse(place).is_some() {
        Err(Error::new(
            ErrorCode::Unsupported,
            "a ring is kept in a directory or on a PKCS#11 token",
        ))
    } else if place.trim().is_empty() || place.contains("pin-value=") {
        // An unset variable or a misspelt URI must not become a directory, or reach a message.
        Err(usage("a ring is the path of a directory, or a URI that starts with pkcs11:"))
    } else {
        backend.get()?;
        Ring::open_with(Directory::new(place, backend).key_options(keys), &options)
    }
}
