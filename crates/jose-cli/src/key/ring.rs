//! Opening the ring that a directory or a URI names.

use std::path::Path;

use jose_core::{Error, ErrorCode, NumericDate, Quoted};
use jose_keyring::{Options, Ring};
use jose_open::{Opener, internal::Place};

use super::stored::as_path;
use crate::terminal::output;

pub(crate) fn open(opener: &Opener, place: &str, options: &Options) -> Result<Ring, Error> {
    let ring = opener.open_ring_with(&as_path(place), options)?;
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

/// A misspelt directory would otherwise pass for an empty ring.
pub(crate) fn open_existing(
    opener: &Opener,
    place: &str,
    options: &Options,
) -> Result<Ring, Error> {
    let ring = open(opener, place, options)?;
    if Place::of(place) == Place::Stored && !Path::new(place).exists() {
        let message = format!("there is no ring at {}", Quoted::whole(place));
        return Err(Error::new(ErrorCode::KeyNotFound, message)
            .with_help("check the path, or start a new ring with `josectl ring rotate`"));
    }
    Ok(ring)
}
