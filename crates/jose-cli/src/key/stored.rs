//! The bytes of a key, from a file or a variable.

use std::path::Path;

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::{KeyOptions, Sensitive};
use jose_open::internal::{self, Place};

use crate::terminal::input;

/// A key's file, and the options that open it.
pub(crate) struct Stored {
    pub(crate) bytes: Sensitive,
    pub(crate) options: KeyOptions,
}

impl Stored {
    /// Reads `PATH` or `env:VAR`.
    pub(crate) fn read(name: &str, options: KeyOptions) -> Result<Self, Error> {
        if Place::of(&as_path(name)) == Place::Unknown {
            return Err(Place::unknown(name));
        }
        let bytes = match name {
            "-" => read(Path::new(name))?,
            _ => internal::read(name, &options)?,
        };
        // Once, though the key may be read first for signing and then for encryption.
        let (shown, answer) = (Quoted::new(name).to_string(), std::sync::OnceLock::new());
        Ok(Self {
            bytes,
            options: options
                .ask_passphrase(move || answer.get_or_init(|| passphrase(&shown)).clone()),
        })
    }
}

fn passphrase(key: &str) -> Result<Sensitive, Error> {
    let ask = || input::prompt(&format!("Passphrase for {key}: "));
    input::env("JOSECTL_PASSPHRASE").or_else(ask).ok_or_else(|| {
        Error::new(ErrorCode::Key, format_args!("{key} is encrypted, and no passphrase was given"))
            .with_help("set JOSECTL_PASSPHRASE")
    })
}

pub(super) fn read(path: &Path) -> Result<Sensitive, Error> {
    match input::is_stdin(Some(path)) {
        true => input::read_key(path),
        false => internal::read_file(path, &KeyOptions::new()),
    }
}

/// A file that exists is a file, even if its name begins like a scheme.
pub(super) fn as_path(name: &str) -> String {
    match Place::of(name) == Place::Unknown && Path::new(name).exists() {
        true => format!("./{name}"),
        false => name.into(),
    }
}
