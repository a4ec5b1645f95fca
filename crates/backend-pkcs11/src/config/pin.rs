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

/// The source of a device's user PIN. Pass it to [`Options::pin`](crate::Options::pin).
///
/// A file is read again, and a callback is called again, for each later login. That also happens
/// before each signature of a key that has `CKA_ALWAYS_AUTHENTICATE`.
///
/// ```
/// use jose_backend_pkcs11::{Options, Pin};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
/// ```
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
    /// Uses a fixed PIN.
    pub fn value(pin: impl Into<Vec<u8>>) -> Self {
        Self(Source::Value(Sensitive::new(pin)))
    }

    /// Reads the PIN from a file. A byte-order mark and any final line endings are removed.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Source::File(path.into()))
    }

    /// Calls `ask` with the device's label to get the PIN. The callback must not use the device
    /// itself. It is not called if the device needs no login or has a PIN pad.
    pub fn callback(
        ask: impl Fn(&str) -> Result<Sensitive, Error> + Send + Sync + 'static,
    ) -> Self {
        Self(Source::Callback(Arc::new(ask)))
    }

    /// Lets the user type the PIN on the reader's PIN pad. This is the default for a device that
    /// has one.
    pub fn pad() -> Self {
        Self(Source::Pad)
    }

    /// Reads the PIN. Returns `None` if it is to be typed on the PIN pad.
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
    // A path with no directory is not shown: it may be the PIN itself, given as `pin-source`.
    let name = match path.components().count() {
        0 | 1 => String::new(),
        _ => format!(" {}", Quoted::new(&path.to_string_lossy())),
    };
    Err(Error::new(ErrorCode::Pin, format_args!("cannot read the PIN file{name}: {problem}"))
        .with_help("check its path"))
}
