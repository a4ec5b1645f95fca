//! Files and standard input, read within bounds.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    path::Path,
};

use jose_core::{Error, ErrorCode, Limits, Quoted};
use jose_keys::{Sensitive, decode_text};

use crate::terminal::output;

/// A file that is read faster than this needs no progress bar.
const LARGE: u64 = 32 << 20;

pub(crate) fn is_stdin(path: Option<&Path>) -> bool {
    path.is_none_or(|path| path == Path::new("-"))
}

pub(crate) fn is_uri(key: &str) -> bool {
    key.trim_start().get(..7).is_some_and(|scheme| scheme.eq_ignore_ascii_case("pkcs11:"))
}

/// Opens a file, or standard input for none or `-`.
pub(crate) fn open(path: Option<&Path>) -> Result<Box<dyn Read>, Error> {
    let Some(path) = path.filter(|_| !is_stdin(path)) else {
        if io::stdin().is_terminal() && io::stderr().is_terminal() {
            output::note("reading from standard input; end it with Ctrl-D");
        }
        return Ok(Box::new(io::stdin()));
    };
    let file = File::open(path).map_err(|error| failed(Some(path), &error))?;
    Ok(match file.metadata().map_or(0, |metadata| metadata.len()) {
        len @ LARGE.. => Box::new(
            output::progress(len, "{wide_bar} {bytes}/{total_bytes}, {eta} left").wrap_read(file),
        ),
        _ => Box::new(file),
    })
}

/// Reads at most one byte past `limit`, so that the caller can tell that there was more.
pub(crate) fn read(path: Option<&Path>, limit: usize) -> Result<Vec<u8>, Error> {
    // Room for any usual key, so that growing leaves no copies of it behind.
    let mut bytes = Vec::with_capacity(32 << 10);
    open(path)?
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| failed(path, &error))?;
    Ok(bytes)
}

pub(crate) fn read_key(path: &Path) -> Result<Sensitive, Error> {
    read(Some(path), Limits::default().key_bytes).map(Sensitive::new)
}

/// Reads text of about `limit` bytes, in any Unicode encoding. Failures are the text's fault.
pub(crate) fn read_text(what: &str, path: Option<&Path>, limit: usize) -> Result<String, Error> {
    // UTF-16 takes twice the room, and white space some more. The limit of a JWS, which allows for
    // escapes, is too large to double.
    let room = limit + limit.min(4 << 20) + 4096;
    let bytes = read(path, room)?;
    if bytes.len() > room {
        return Err(Error::new(
            ErrorCode::TooLarge,
            format_args!("the {what} is over {limit} bytes"),
        ));
    }
    decode_text(&bytes).ok_or_else(|| {
        Error::new(ErrorCode::Malformed, format_args!("the {what} is not UTF-8 or UTF-16 text"))
            .with_help("save it as UTF-8")
    })
}

pub(crate) fn env(name: &str) -> Option<Sensitive> {
    std::env::var_os(name).map(|value| Sensitive::new(value.into_encoded_bytes()))
}

/// Asks without echo, if someone is there to answer.
pub(crate) fn prompt(question: &str) -> Option<Sensitive> {
    is_attended().then(|| rpassword::prompt_password(question).ok())?.map(Sensitive::new)
}

/// Asks a question on the terminal. It returns `None` if nobody is there to answer.
pub(crate) fn confirm(question: &str) -> Result<Option<bool>, Error> {
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return Ok(None);
    }
    output::note(&format!("{question} [y/N]"));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(Some(matches!(answer.trim().to_ascii_lowercase().as_str(), "y" | "yes")))
}

pub(crate) fn is_attended() -> bool {
    io::stderr().is_terminal() || io::stdin().is_terminal()
}

fn failed(path: Option<&Path>, error: &io::Error) -> Error {
    let name = path.map(Path::to_string_lossy).unwrap_or_default();
    if path.is_some() && name.is_empty() {
        return jose_open::internal::no_file_name();
    }
    // It may hold a PIN.
    if is_uri(&name) {
        return crate::error::usage("a pkcs11: URI belongs after --key");
    }
    let shown = path.map_or("standard input".into(), |_| Quoted::new(&name).to_string());
    let error = Error::new(ErrorCode::Io, format_args!("cannot read {shown}: {error}"));
    match name.starts_with(['@', '{']) || name.starts_with("eyJ") {
        true => error.with_help("give a plain file name here, or pipe the text in"),
        false => error,
    }
}
