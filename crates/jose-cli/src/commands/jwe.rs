//! `encrypt` and `decrypt`.

use std::path::{Path, PathBuf};

use jose_core::{Error, ErrorCode, Header, Limits};
use jose_jwe::{
    Algorithm, Builder, Encryption, Options, Parsed, Password, Recipient, backend::DecryptingKey,
};
use jose_keys::Sensitive;

use super::jws::Format;
use crate::{
    error::usage,
    key::{KeyArgs, with_each},
    terminal::{input, json, output, pasted},
};

const MAX_PLAINTEXT: usize = 64 << 20;
/// The largest plaintext in base64, with room for headers.
pub(super) const MAX_JWE: usize = MAX_PLAINTEXT / 3 * 4 + (1 << 20);
const FOR_PASSWORD: Algorithm = Algorithm::Pbes2Hs256A128Kw;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  josectl encrypt --key public.jwk notes.txt > notes.jwe\n  \
    josectl sign --key mine.pem --sub alice --exp 15m | tr -d '\\n' | josectl encrypt --key theirs.jwk --cty JWT")]
pub(crate) struct EncryptArgs {
    /// The bytes to encrypt [default: standard input]
    file: Option<PathBuf>,
    /// A file with a password, in place of a key
    #[arg(long, value_name = "PATH")]
    password_file: Option<PathBuf>,
    /// PBKDF2 iterations for the password [default: 600000]
    #[arg(long, value_name = "N", requires = "password_file")]
    p2c: Option<u32>,
    /// The content encryption [default: A256GCM, or what a `dir` key is for]
    #[arg(long, value_name = "NAME")]
    enc: Option<String>,
    /// The key id, which also picks a key from a set [default: the JWK's, else the key's thumbprint]
    #[arg(long, conflicts_with = "no_kid", allow_hyphen_values = true)]
    kid: Option<String>,
    /// Leave out the key id
    #[arg(long)]
    no_kid: bool,
    /// The type of the content: JWT for a nested token
    #[arg(long, value_name = "TYPE")]
    cty: Option<String>,
    /// A header member; VALUE is JSON where it parses, else a string
    #[arg(long, value_name = "NAME=VALUE")]
    header: Vec<String>,
    /// The serialization [default: compact, or general for several keys]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    key: KeyArgs,
}

impl EncryptArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        check_stdin(&self.key, self.file.as_deref(), self.password_file.as_deref())?;
        let recipients = self.recipients()?;
        let mut builder = recipients.iter().fold(self.builder()?, Builder::recipient);
        if let Some(name) = &self.enc {
            builder = builder.encryption(name.parse()?);
        }
        let plaintext = Sensitive::new(input::read(self.file.as_deref(), MAX_PLAINTEXT)?);
        if plaintext.expose().len() > MAX_PLAINTEXT {
            return Err(usage(format_args!(
                "the input is over {} MiB, the most that a JWE holds here",
                MAX_PLAINTEXT >> 20
            )));
        }
        let is_nested = (self.header.iter().filter_map(|it| it.strip_prefix("cty=")))
            .chain(self.cty.as_deref())
            .any(|cty| matches!(&*cty.trim_matches('"').to_lowercase(), "jwt" | "application/jwt"));
        if is_nested && plaintext.expose().ends_with(b"\n") {
            output::note_at_exit(
                "warning: the nested token has a line end after it, which other libraries refuse; \
                 remove that first, as with tr -d '\\r\\n'",
            );
        }
        let jwe = builder.encrypt(plaintext.expose())?;
        if let Err(error) = jwe.check_limits(&Limits::default()) {
            output::note_at_exit(format!(
                "warning: {}, as `josectl decrypt` does",
                error.message()
            ));
        }
        output::line(&match self.format.unwrap_or(if recipients.len() > 1 {
            Format::General
        } else {
            Format::Compact
        }) {
            Format::Compact => jwe.to_compact()?,
            Format::Flat => jwe.to_flattened()?,
            Format::General => jwe.to_general(),
        })
    }

    fn builder<'a>(&self) -> Result<Builder<'a>, Error> {
        let mut header = Header::new();
        let (mut parties, is_party) =
            ([Vec::new(), Vec::new()], |name| ["apu", "apv"].iter().position(|it| *it == name));
        for (member, (name, value)) in self.header.iter().zip(json::header_members(&self.header)?) {
            match is_party(name) {
                Some(at) => {
                    let bytes = member
                        .split_once('=')
                        .and_then(|(_, text)| pasted::base64(text.trim_matches('"')));
                    parties[at] =
                        bytes.ok_or_else(|| usage(format_args!("`{name}` must be base64url")))?;
                }
                None => header.set(name, &value)?,
            }
        }
        self.cty.iter().try_for_each(|cty| header.set("cty", cty))?;
        if self.kid.is_some() && header.key_id().is_some() {
            return Err(usage("give --kid or --header kid=…, not both"));
        }
        let limit = Limits::default().password_iterations;
        if self.p2c.is_some_and(|count| count > limit) {
            return Err(usage(format_args!("--p2c is over {limit}, which `decrypt` would refuse")));
        }
        let [producer, recipient] = parties;
        Ok(self.p2c.into_iter().fold(
            Builder::new().protected(header).parties(producer, recipient),
            Builder::iterations,
        ))
    }

    fn recipients(&self) -> Result<Vec<Recipient>, Error> {
        let recipients = match password(&self.key, self.password_file.as_deref())? {
            Some(password) => {
                let algorithm = match self.key.algorithms()?[..] {
                    [] => FOR_PASSWORD,
                    [only] => only,
                    _ => return Err(usage("give --alg once")),
                };
                vec![Recipient::from_password(
                    self.key.backend.for_encryption()?,
                    &password,
                    algorithm,
                )?]
            }
            None => {
                let each = self.key.each()?.into_iter();
                each.map(|(source, algorithm)| {
                    self.key.recipient(source, algorithm, self.kid.as_deref())
                })
                .collect::<Result<_, _>>()?
            }
        };
        let limit = Limits::default().recipients;
        if recipients.len() > limit {
            return Err(usage(format_args!(
                "there are over {limit} keys, which `decrypt` would refuse"
            )));
        }
        if self.kid.is_some() && recipients.len() > 1 {
            return Err(usage("--kid names one key, and there are several"));
        }
        let name = |key: Recipient| match (&self.kid, self.no_kid) {
            (Some(kid), _) => key.with_key_id(kid),
            (None, true) => key.without_key_id(),
            (None, false) => key,
        };
        Ok(recipients.into_iter().map(name).collect())
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Anyone can encrypt to a public key, so this does not show who wrote the content.\n\n\
    Examples:\n  josectl decrypt --key key.jwk notes.jwe\n  \
    josectl decrypt --key mine.jwk token.txt | josectl verify --key theirs.pem"
)]
pub(crate) struct DecryptArgs {
    /// The JWE, in any serialization [default: standard input]
    jwe_file: Option<PathBuf>,
    /// A file with a password, in place of a key
    #[arg(long, value_name = "PATH")]
    password_file: Option<PathBuf>,
    /// Let the key answer to this id, under which it was published
    #[arg(long, conflicts_with = "password_file", allow_hyphen_values = true)]
    kid: Option<String>,
    /// A content encryption to admit [default: all]
    #[arg(long, value_name = "NAME")]
    enc: Vec<String>,
    #[command(flatten)]
    key: KeyArgs,
}

impl DecryptArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        check_stdin(&self.key, self.jwe_file.as_deref(), self.password_file.as_deref())?;
        let password = password(&self.key, self.password_file.as_deref())?;
        let (backend, algorithms) = (self.key.backend.for_encryption()?, self.key.algorithms()?);
        let mut options = Options::new();
        if !self.enc.is_empty() {
            options =
                options.encryptions(&self.enc.iter().map(|name| name.parse()).collect::<Result<
                    Vec<Encryption>,
                    _,
                >>(
                )?);
        }
        if password.is_none() {
            self.key.only()?;
        }

        let given = input::read_text("JWE", self.jwe_file.as_deref(), MAX_JWE)?;
        let text = pasted::jwe(&given).map_err(|error| match error.code() {
            ErrorCode::Malformed if given.trim_start().starts_with('{') => {
                let ours = Error::new(
                    ErrorCode::Malformed,
                    "the JSON has no `ciphertext`, so it is not a JWE",
                );
                error
                    .help()
                    .filter(|help| help.contains("jq"))
                    .into_iter()
                    .fold(ours, Error::with_help)
            }
            _ => error,
        })?;
        drop(given);
        let jwe = parse(&text, options)?;
        let plaintext = match password {
            Some(password) => with_each(
                jwe,
                algorithms,
                || Ok(FOR_PASSWORD),
                |it| DecryptingKey::password_with_backend(backend.clone(), &password, it),
            )?,
            None => self.key.decrypt(jwe, self.kid.as_deref())?,
        };
        output::payload(Sensitive::new(plaintext).expose())
    }
}

pub(super) fn parse(text: &str, options: Options) -> Result<Parsed<'_>, Error> {
    let mut limits = Limits::default();
    limits.token_bytes = MAX_JWE;
    Parsed::parse_with(text, &options.limits(limits))
}

/// The file's text, less a byte-order mark and one final line end.
fn password(key: &KeyArgs, path: Option<&Path>) -> Result<Option<Password>, Error> {
    let Some(path) = path else { return Ok(None) };
    if !key.sources().is_empty() {
        return Err(usage("give a key or a password, not both"));
    }
    // Whoever mistakes the option has put the password here, so the name is not repeated.
    let stored = input::read_key(path).map_err(|_| {
        Error::new(ErrorCode::Io, "cannot read the file that --password-file names")
    })?;
    if stored.expose().len() > Limits::default().key_bytes {
        return Err(Error::new(ErrorCode::Key, "the password file is too large"));
    }
    if stored.to_line().expose().last().is_some_and(u8::is_ascii_whitespace) {
        output::note_at_exit(
            "warning: the password ends in white space, which counts as part of it",
        );
    }
    Password::new(stored.to_line().expose()).map(Some)
}

fn check_stdin(key: &KeyArgs, file: Option<&Path>, password: Option<&Path>) -> Result<(), Error> {
    key.check_stdin(&[input::is_stdin(file), password.is_some() && input::is_stdin(password)])
}
