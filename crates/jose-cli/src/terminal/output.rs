//! Standard output, new files, and the text of errors.

use std::{
    io::{self, ErrorKind, IsTerminal, Write},
    path::Path,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use jose_core::{Error, ErrorCode, Quoted};

/// Where the library's help names a Rust call, what it is here.
const HELP: &[(&str, &str)] = &[
    ("KeyOptions::allow_weak", "make a new key with `josectl keygen`, or pass --allow-weak-key"),
    (
        "Options::allow_final_try",
        "log in once with the vendor's tool, or pass --allow-final-pin-try",
    ),
    ("add pin-source=file:PATH", "set JOSECTL_PIN, or put pin-source=file:PATH in the URI"),
    ("Builder::allow_http", "on a network that you trust, pass --allow-http"),
    ("Builder::algorithms", "if that algorithm is expected, name it with --alg"),
    ("ChainStore::pinning", "if you trust this signer, pin it: pass its own certificate as --ca"),
    (
        "Ring::revoke",
        "correct the clock; if it is right and the key's date is wrong, replace the key with `josectl ring revoke`",
    ),
    (
        "Options::exportable",
        "only a key that was made with --exportable can, and that cannot be changed later",
    ),
    ("OaepHash::Sha1", "some devices have only SHA-1: pass --oaep-hash sha1 on both sides"),
    ("generate_unwrapping_key", "make one with `josectl keygen --for-unwrap`"),
    (
        "delete_certificate",
        "nothing is replaced; remove the old one first, with `josectl hsm delete --cert-only`",
    ),
    ("of jose-open", "install josectl again, and name that feature with --features"),
    (
        "with `RemoteKeys`",
        "`verify` fetches keys with --jwks URL; otherwise download the key first",
    ),
    ("Opener::key_id", "`verify` takes a set as --jwks, and `sign` picks a key from it by --kid"),
    ("Ring::rotate", "check where it is kept, or make its first key with `josectl ring rotate`"),
    ("KeySet::with_algorithms", "if that algorithm is expected, name it with --alg"),
    (
        "PrivateKey::from_ed25519_seed",
        "pass a secret with --secret-file. A raw key becomes DER with a prefix: for an Ed25519 seed in hex, \
         302e020100300506032b657004220420; docs/keys.md has the others",
    ),
    ("load it as a key set", "use it with `verify --jwks`"),
    ("load it as a key", "pass it with --key"),
    (
        "load it as one",
        "check that it is whole; if it is an HMAC secret, pass it with --secret-file",
    ),
    ("decrypt it first", "open it with `josectl decrypt`"),
    ("use the general form", "pass --format general"),
    ("name one by its `kid`", "name one with --kid"),
    ("use a JSON form", "pass --format flat, or --detached"),
    (
        "name one by its `id`",
        "name one by its id, and put the URI in quotes: a shell ends it at `;`",
    ),
    (
        "?module-path=FILE or",
        "pass --module PATH, set JOSECTL_MODULE, or add ?module-path=PATH to the URI",
    ),
    ("name the audience that you accept", "pass --aud AUDIENCE, or --any-aud"),
];

thread_local! {
    static NOTES: std::cell::RefCell<Vec<String>> = const { std::cell::RefCell::new(Vec::new()) };
}

pub(crate) fn line(text: &str) -> Result<(), Error> {
    bytes([text, "\n"].concat().as_bytes())
}

pub(crate) fn bytes(bytes: &[u8]) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorCode::Io, format_args!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Bytes that someone else chose: exact in a pipe or a file, and harmless on a terminal.
pub(crate) fn payload(payload: &[u8]) -> Result<(), Error> {
    match io::stdout().is_terminal() {
        true => line(printable(&String::from_utf8_lossy(payload)).trim_end_matches('\n')),
        false => bytes(payload),
    }
}

/// Writes a new file with mode 0600. It gets its name only once it is whole, so a command that is
/// killed leaves nothing in the way of the next try.
pub(crate) fn create_file(path: &Path, content: &[u8]) -> Result<(), Error> {
    let write = || {
        let directory = path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        if path.symlink_metadata().is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let mut draft = tempfile::Builder::new().prefix(".draft-").tempfile_in(directory)?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist_noclobber(path).map(drop).map_err(|refusal| refusal.error)
    };
    write().map_err(|error: io::Error| {
        let name = path.to_string_lossy();
        let (name, is_empty) = (Quoted::new(&name), path.metadata().is_ok_and(|it| it.len() == 0));
        match error.kind() {
            ErrorKind::AlreadyExists => {
                Error::new(ErrorCode::Io, format_args!("{name} already exists")).with_help(
                    match is_empty {
                        true => "it is empty, so you can delete it; a file is never overwritten",
                        false => "choose another name; a file is never overwritten",
                    },
                )
            }
            kind => Error::new(ErrorCode::Io, format_args!("cannot write {name}: {kind}")),
        }
    })
}

pub(crate) fn note(text: &str) {
    _ = writeln!(io::stderr(), "{}", printable(&super::secrets::hide(text)));
}

/// Keeps a note back, because an error must be the first line.
pub(crate) fn note_at_exit(text: impl Into<String>) {
    NOTES.with_borrow_mut(|notes| notes.push(text.into()));
}

pub(crate) fn flush_notes() {
    NOTES.take().iter().for_each(|text| note(text));
}

pub(crate) fn describe(error: &Error) -> String {
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let (on, off) = if colour { ("\x1b[1;31m", "\x1b[0m") } else { ("", "") };
    let help = help(error).map(|help| format!("\n  help: {}", printable(help))).unwrap_or_default();
    super::secrets::hide(&format!(
        "{on}error[{}]{off}: {}{help}",
        error.code(),
        printable(error.message())
    ))
}

pub(crate) fn help(error: &Error) -> Option<&str> {
    let help = error.help()?;
    // Help of several lines is a command's own.
    Some(
        HELP.iter()
            .find(|(call, _)| help.contains(call) && !help.contains('\n'))
            .map_or(help, |(_, ours)| ours),
    )
}

/// Escapes what a terminal would obey or reorder. Valid JSON stays valid, with the same value.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let is_bidi = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match (c.is_control() && c != '\n') || is_bidi {
            true => safe.push_str(&format!("\\u{:04x}", u32::from(c))),
            false => safe.push(c),
        }
    }
    safe
}

/// A bar on standard error, if that is a terminal.
pub(crate) fn progress(len: u64, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(len).with_style(style).with_finish(ProgressFinish::AndClear)
}
