use std::{
    fmt,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
};

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::Sensitive;
use zeroize::Zeroizing;

/// Where a token's user PIN comes from.
///
/// A file or a callback is asked again for each later login, and before each signature of an
/// always-authenticate key.
#[derive(Clone)]
pub struct Pin(pub(crate) Source);

#[derive(Clone)]
pub(crate) enum Source {
    Value(Sensitive),
    File(PathBuf),
    Callback(Arc<Ask>),
    Pad,
}

type Ask = dyn Fn(&str) -> Result<Sensitive, Error> + Send + Sync;

impl Pin {
    /// This PIN.
    pub fn value(pin: impl Into<Vec<u8>>) -> Self {
        Self(Source::Value(Sensitive::new(pin)))
    }

    /// The content of a file, less a byte-order mark and all final line ends.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Source::File(path.into()))
    }

    /// What `ask` returns for the token's label. It is not called for a token that needs no login
    /// or has a PIN pad, and it must not use the token itself.
    pub fn callback(
        ask: impl Fn(&str) -> Result<Sensitive, Error> + Send + Sync + 'static,
    ) -> Self {
        Self(Source::Callback(Arc::new(ask)))
    }

    /// The reader's PIN pad. This is the default for a token that has one.
    pub fn pad() -> Self {
        Self(Source::Pad)
    }

    /// `None` leaves it to the PIN pad.
    pub(crate) fn get(&self, label: &str) -> Result<Option<Sensitive>, Error> {
        let pin = match &self.0 {
            Source::Value(pin) => pin.clone(),
            Source::File(path) => read(path)?,
            Source::Callback(ask) => ask(label)?,
            Source::Pad => return Ok(None),
        };
        match pin.expose().is_empty() {
            // An unset variable or a file not yet written should not cost a try.
            true => Err(Error::new(ErrorCode::Pin, "the PIN is empty")),
            false => Ok(Some(pin)),
        }
    }
}

impl fmt::Debug for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Source::Value(_) => "Pin::value(<redacted>)",
            Source::File(_) => "Pin::file(..)",
            Source::Callback(_) => "Pin::callback(..)",
            Source::Pad => "Pin::pad()",
        })
    }
}

fn read(path: &Path) -> Result<Sensitive, Error> {
    const MAX_LEN: usize = 4096;

    let mut bytes = Zeroizing::new(Vec::with_capacity(2 * MAX_LEN));
    let outcome =
        File::open(path).and_then(|file| file.take(MAX_LEN as u64).read_to_end(&mut bytes));
    let problem = match outcome {
        Ok(MAX_LEN) => "it is too long to be a PIN".into(),
        Ok(_) => {
            let line = Sensitive::new(bytes.as_slice()).to_line();
            let ends = line.expose().iter().rev().take_while(|byte| b"\r\n".contains(byte)).count();
            return Ok(Sensitive::new(&line.expose()[..line.expose().len() - ends]));
        }
        Err(error) => error.to_string(),
    };
    // What has no directory in it may be the PIN itself, under the wrong attribute.
    let name = match path.components().count() {
        0 | 1 => String::new(),
        _ => format!(" {}", Quoted::new(&path.to_string_lossy())),
    };
    Err(Error::new(ErrorCode::Pin, format_args!("cannot read the PIN file{name}: {problem}"))
        .with_help("check its path"))
}
