//! Opening the ring that a directory or a URI names.

use std::path::Path;

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Error, ErrorCode, NumericDate, Quoted};
use jose_keyring::{Directory, Options, Pkcs11, Ring};
use jose_keys::KeyOptions;

use crate::{
    error::usage,
    key::{backend::Software, device},
    service::Reference,
    terminal::{input, output},
};

pub(crate) fn open(
    place: &str,
    options: &Options,
    backend: Software,
    keys: KeyOptions,
    on_device: pkcs11::Options,
) -> Result<Ring, Error> {
    let ring = if input::is_uri(place) {
        Ring::open_with(
            Pkcs11::open_with(place, &device::prompting(on_device.key_options(keys)))?,
            options,
        )
    } else if Reference::parse(place).is_some() {
        Err(Error::new(
            ErrorCode::Unsupported,
            "a ring is kept in a directory or on a PKCS#11 token",
        ))
    } else if !Path::new(place).is_dir() && !looks_like_a_path(place) {
        // An unset variable or a misspelt URI must not become a directory, or reach a message.
        Err(usage("a ring is the path of a directory, or a URI that starts with pkcs11:"))
    } else {
        backend.get()?;
        Ring::open_with(Directory::new(place, backend).key_options(keys), options)
    }?;
    for name in ring.health().ignored {
        output::note_at_exit(format!(
            "warning: {} is not part of the ring, because a key is named like NAME-20270101T000000Z-ES256, \
             with a known algorithm and no extension",
            Quoted::whole(&name)
        ));
    }
    Ok(ring)
}

/// Options with the system's clock, or with one that stands at `now`.
pub(crate) fn at(now: Option<NumericDate>) -> Options {
    now.map_or_else(Options::new, |now| Options::new().clock(move || now))
}

/// Only `rotate` makes a directory, so for the rest a misspelt one is an error.
pub(crate) fn check_exists(place: &str) -> Result<(), Error> {
    // Opening the ring reports any other failure, such as a missing permission.
    match !looks_like_a_path(place) || Path::new(place).try_exists().unwrap_or(true) {
        true => Ok(()),
        false => Err(Error::new(
            ErrorCode::KeyNotFound,
            format_args!("there is no ring at {}", Quoted::whole(place)),
        )
        .with_help("check the path, or start a new ring with `josectl ring rotate`")),
    }
}

fn looks_like_a_path(place: &str) -> bool {
    // One letter before a colon is a drive.
    let has_scheme =
        place.split(['/', '\\']).next().and_then(|first| first.find(':')).is_some_and(|at| at > 1);
    let has_attribute = ["token=", "object=", "pin-"]
        .iter()
        .any(|name| place.contains('=') && place.to_lowercase().contains(name));
    !(has_scheme || has_attribute || matches!(place.trim(), "" | "-"))
}
