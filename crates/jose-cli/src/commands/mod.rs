pub(crate) mod hsm;
pub(crate) mod inspect;
pub(crate) mod jws;
pub(crate) mod keygen;
pub(crate) mod publish;
pub(crate) mod sign;
pub(crate) mod verify;

use std::{path::Path, time::Duration};

use jose_core::{Error, Limits};

use crate::input;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum KeyFormat {
    Pem,
    Jwk,
}

/// The token itself, `@FILE`, or standard input.
#[derive(clap::Args)]
#[command(next_help_heading = None)]
struct TokenArg {
    /// The token itself, or @FILE [default: standard input]
    token: Option<String>,
}

impl TokenArg {
    fn is_stdin(&self) -> bool {
        matches!(self.token.as_deref(), None | Some("-" | "@-"))
    }

    fn read(&self) -> Result<String, Error> {
        let read = |path: Option<&str>| {
            input::read_text("token", path.map(Path::new), Limits::default().token_bytes)
        };
        let text = match self.token.as_deref() {
            None | Some("-") => read(None)?,
            Some(file) if file.starts_with('@') => read(Some(&file[1..]))?,
            Some(file) if Path::new(file).is_file() => {
                return Err(
                    crate::usage("that is a file, not a token").with_help("write @FILE to read it")
                );
            }
            Some(token) => token.into(),
        };
        Ok(input::unwrap_token(&text))
    }
}

/// `15m`, `1h 30m`, or plain seconds.
fn duration(text: &str) -> Result<Duration, humantime::DurationError> {
    text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text))
}
