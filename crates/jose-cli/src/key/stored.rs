//! The bytes of a key, from a file or a variable.

use std::path::Path;

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::{KeyOptions, Sensitive};

use crate::{error::usage, terminal::input};

/// A key's file, and the options that open it.
pub(crate) struct Stored {
    pub(crate) bytes: Sensitive,
    pub(crate) options: KeyOptions,
}

impl Stored {
    /// Reads `PATH` or `env:VAR`.
    pub(crate) fn read(name: &str, options: KeyOptions) -> Result<Self, Error> {
        let bytes = match name.strip_prefix("env:") {
            Some(variable) => env(variable)?,
            None => read(Path::new(name))?,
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

/// A key given in place of its file's name must not be repeated in the message.
pub(super) fn read(path: &Path) -> Result<Sensitive, Error> {
    input::read_key(path).map_err(|error| {
        let name = path.to_string_lossy();
        if name.starts_with("https://") || name.starts_with("http://") {
            return Error::new(ErrorCode::Io, "that is a URL, and a key is read from a file")
                .with_help("`verify` fetches keys with --jwks URL; else download it first");
        }
        let is_base64 = name.len() >= 32
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"+/=-_".contains(&b));
        let in_a_directory = path.parent().is_some_and(Path::is_dir);
        match name.contains(['\n', '{', '='])
            || name.contains("-----")
            || (is_base64 && !in_a_directory)
        {
            true => Error::new(
                ErrorCode::Io,
                "cannot read the key's file; its name looks like a key itself",
            )
            .with_help("pass a path, env:VAR, or a URI that starts with pkcs11:"),
            false => error,
        }
    })
}

/// `--secret-env $NAME` puts the secret where its name should be, so only a likely name is repeated.
pub(super) fn env(name: &str) -> Result<Sensitive, Error> {
    input::env(name).ok_or_else(|| {
        let is_name = name.len() < 32
            && name.bytes().all(|b| b.is_ascii_uppercase() || b.is_ascii_digit() || b == b'_');
        match is_name {
            true => usage(format_args!("the variable {} is not set", Quoted::new(name))),
            false => {
                usage("no variable of that name is set").with_help("give the name, without a $")
            }
        }
    })
}
