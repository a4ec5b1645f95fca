//! Keys in a file or a variable.

#![allow(clippy::missing_errors_doc)]

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::{JwkSet, Key, KeyOptions, Sensitive};

/// Reads `PATH`, `env:VARIABLE` or `-`.
pub fn read(name: &str, options: &KeyOptions) -> Result<Sensitive, Error> {
    match name.strip_prefix("env:") {
        Some(variable) => read_variable(variable),
        None => read_file(Path::new(name), options),
    }
}

/// Reads at most one byte past the limit, so that the parser can tell that there was more.
pub fn read_file(path: &Path, options: &KeyOptions) -> Result<Sensitive, Error> {
    let read = || {
        let source: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        // Room for any usual key, so that growing leaves no copies of it behind.
        let mut bytes = Vec::with_capacity(32 << 10);
        let most = options.current_limits().key_bytes as u64;
        source.take(most.saturating_add(1)).read_to_end(&mut bytes).map(|_| Sensitive::new(bytes))
    };
    read().map_err(|error| unreadable(path, &error))
}

/// `env:$NAME` puts the secret where its name should be, so only a likely name is repeated.
pub fn read_variable(name: &str) -> Result<Sensitive, Error> {
    let value = std::env::var_os(name).map(|value| Sensitive::new(value.into_encoded_bytes()));
    value.ok_or_else(|| {
        let is_name = name.len() < 32
            && name.bytes().all(|b| b.is_ascii_uppercase() || b.is_ascii_digit() || b == b'_');
        match is_name {
            true => Error::new(
                ErrorCode::Usage,
                format_args!("the variable {} is not set", Quoted::new(name)),
            ),
            false => Error::new(ErrorCode::Usage, "no variable of that name is set")
                .with_help("give the name, without a $"),
        }
    })
}

/// If the file holds several keys, `key_id` picks one.
pub fn signing_key(
    bytes: &Sensitive,
    options: &KeyOptions,
    key_id: Option<&str>,
) -> Result<Key, Error> {
    let error = match Key::parse_with(bytes.expose(), options) {
        Err(error) if error.code() == ErrorCode::AmbiguousKey => error,
        outcome => return outcome,
    };
    match (JwkSet::parse_with(bytes.expose(), options), key_id) {
        (Ok(set), Some(key_id)) if !set.keys().is_empty() => set.get(key_id).cloned(),
        (Ok(set), None) if !set.keys().is_empty() => {
            Err(error.with_help("pick one key from the set with `Opener::key_id`"))
        }
        _ => Err(error.with_help("keep one key in each file")),
    }
}

/// Returns the error for an empty path. The system would only report that there is no such file.
pub fn no_file_name() -> Error {
    Error::new(ErrorCode::Io, "the name of the file is empty")
        .with_help("if the name comes from a variable, check that the variable is set")
}

/// A key or a damaged URI that was given in place of a path must not be repeated in the message.
fn unreadable(path: &Path, error: &io::Error) -> Error {
    let name = path.to_string_lossy();
    if name.is_empty() {
        return no_file_name();
    }
    let is_base64 = name.len() >= 32
        && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"+/=-_".contains(&b));
    let in_a_directory = path.parent().is_some_and(Path::is_dir);
    if name.contains(['\n', '{', '=']) || name.contains("-----") || (is_base64 && !in_a_directory) {
        return Error::new(
            ErrorCode::Io,
            "cannot read the key's file; its name looks like a key itself",
        )
        .with_help("pass a path, env:VAR, or a URI that starts with pkcs11:");
    }
    let error =
        Error::new(ErrorCode::Io, format_args!("cannot read {}: {error}", Quoted::new(&name)));
    if name.starts_with('@') {
        error.with_help("give a plain file name here, without the @")
    } else {
        error
    }
}
