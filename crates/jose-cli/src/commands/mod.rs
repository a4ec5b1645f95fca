mod binding;
pub(crate) mod certify;
mod claims;
pub(crate) mod dpop;
pub(crate) mod hsm;
pub(crate) mod inspect;
pub(crate) mod jwe;
pub(crate) mod jws;
pub(crate) mod keygen;
pub(crate) mod publish;
pub(crate) mod ring;
pub(crate) mod sign;
pub(crate) mod verify;
pub(crate) mod wrap;

use std::path::Path;

use jose_core::{Algorithm, Error, Family, Limits};
use jose_keys::RsaSize;

use crate::terminal::input;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum KeyFormat {
    Pem,
    Jwk,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Bits {
    #[value(name = "2048")]
    Small,
    #[value(name = "3072")]
    Medium,
    #[value(name = "4096")]
    Large,
}

impl Bits {
    fn size(self) -> RsaSize {
        match self {
            Self::Small => RsaSize::Bits2048,
            Self::Medium => RsaSize::Bits3072,
            Self::Large => RsaSize::Bits4096,
        }
    }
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
        crate::terminal::pasted::token(&self.as_given(Limits::default().token_bytes)?)
    }

    fn as_given(&self, limit: usize) -> Result<String, Error> {
        let read = |path: Option<&str>| input::read_text("token", path.map(Path::new), limit);
        let text = match self.token.as_deref() {
            None | Some("-") => read(None)?,
            Some(file) if file.starts_with('@') => read(Some(&file[1..]))?,
            Some(file) if Path::new(file).is_file() => {
                return Err(crate::error::usage("that is a file, not a token")
                    .with_help("write @FILE to read it"));
            }
            Some(token) => token.into(),
        };
        Ok(text)
    }
}

/// For a key that was stored without its algorithm.
fn note_unrecorded(algorithm: Algorithm, is_on_device: bool) {
    let is_default = matches!(algorithm.family(), Family::Ecdsa(_) | Family::MlDsa(_))
        || matches!(algorithm, Algorithm::Rs256 | Algorithm::Hs256 | Algorithm::EdDsa);
    if !is_default {
        note_algorithm(algorithm, is_on_device);
    }
}

fn note_algorithm(algorithm: impl std::fmt::Display, is_on_device: bool) {
    crate::terminal::output::note(&match is_on_device {
        true => format!(
            "note: a device does not record the algorithm, so add x-alg={algorithm} after the ? in the \
             key's URI, or use it with --alg {algorithm}"
        ),
        false => format!(
            "note: only a JWK records the algorithm, so use this key with --alg {algorithm}"
        ),
    });
}
