//! The options that choose a key.

pub(crate) mod backend;
pub(crate) mod certificates;
pub(crate) mod device;
mod either;
mod encryption;
pub(crate) mod ring;
pub(crate) mod secret;
mod signing;
pub(crate) mod stored;

use std::{
    cell::OnceCell,
    path::{Path, PathBuf},
    str::FromStr,
};

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Error, ErrorCode, NumericDate};
use jose_keyring::Ring;
use jose_keys::{Key, KeyOptions, PublicKey, Sensitive};
use jose_open::{Opener, SigningKey, internal::Place};
use jose_x509::Certificate;

use self::{backend::Software, device::DeviceArgs, secret::SecretEncoding, stored::Stored};
pub(crate) use self::{
    either::{AnyAlgorithm, Either, either_key, for_signing},
    encryption::with_each,
};
use crate::{
    error::{in_file, usage},
    terminal::input,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Key")]
pub(crate) struct KeyArgs {
    /// A key in any form: PATH, env:VAR, a pkcs11: URI, awskms:///KEY, gcpkms://…, azurekms://HOST/KEY, hashivault://NAME or openbao://NAME (an encrypted one opens with JOSECTL_PASSPHRASE)
    #[arg(long, allow_hyphen_values = true)]
    key: Vec<String>,
    /// A file with an HMAC secret
    #[arg(long, value_name = "PATH")]
    secret_file: Vec<PathBuf>,
    /// A variable with an HMAC secret
    #[arg(long, value_name = "VAR")]
    secret_env: Vec<String>,
    /// How the secret is stored
    #[arg(long, value_enum, default_value_t, value_name = "ENCODING")]
    secret_encoding: SecretEncoding,
    /// The algorithm [default: the JWK's, else the usual one for the key]
    #[arg(long, value_name = "NAME")]
    alg: Vec<String>,
    /// The software backend
    #[arg(long, value_enum, default_value_t)]
    pub(crate) backend: Software,
    /// Admit a short secret, or RSA from 1024 bits
    #[arg(long)]
    allow_weak_key: bool,
    /// Reach a key set or Vault over plain HTTP on another machine
    #[arg(long)]
    pub(crate) allow_http: bool,
    #[command(flatten)]
    device: DeviceArgs,
    /// The first key or secret that was loaded, kept to explain a refusal: a pipe can be read once.
    #[arg(skip)]
    loaded: OnceCell<(Key, Option<Sensitive>)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Device(&'a str),
    Service(&'a str),
    Key(&'a str),
    SecretFile(&'a Path),
    SecretEnv(&'a str),
}

impl KeyArgs {
    pub(crate) fn sources(&self) -> Vec<Source<'_>> {
        let keys = self.key.iter().map(|key| match Place::of(key) {
            Place::Service => Source::Service(key),
            Place::Device => Source::Device(key),
            Place::Stored | Place::Unknown => Source::Key(key),
        });
        let files = self.secret_file.iter().map(|path| Source::SecretFile(path));
        keys.chain(files)
            .chain(self.secret_env.iter().map(|name| Source::SecretEnv(name)))
            .collect()
    }

    pub(crate) fn only(&self) -> Result<Source<'_>, Error> {
        match self.sources().as_slice() {
            [only] => Ok(*only),
            [] => Err(no_key()),
            _ => Err(usage("this command takes one key")),
        }
    }

    /// Each key, with the one `--alg` or with its own.
    pub(crate) fn each<A: FromStr<Err = Error> + Copy>(
        &self,
    ) -> Result<Vec<(Source<'_>, Option<A>)>, Error> {
        let (sources, algorithms) = (self.sources(), self.algorithms::<A>()?);
        if sources.is_empty() {
            return Err(no_key());
        }
        if algorithms.len() > 1 && algorithms.len() != sources.len() {
            return Err(usage("give --alg once, or once for each key"));
        }
        let kinds = [self.key.len(), self.secret_file.len(), self.secret_env.len()];
        if algorithms.len() > 1 && !kinds.contains(&sources.len()) {
            return Err(usage("several --alg pair up only with keys of one kind of option")
                .with_help("give each key with --key"));
        }
        let algorithm =
            |at: usize, source| match (algorithms.get(at).or(algorithms.first()), source) {
                (None, Source::Device(uri)) => {
                    uri.parse::<pkcs11::Uri>()?.algorithm_name().map(str::parse).transpose()
                }
                (given, _) => Ok(given.copied()),
            };
        sources
            .into_iter()
            .enumerate()
            .map(|(at, source)| Ok((source, algorithm(at, source)?)))
            .collect()
    }

    pub(crate) fn one<A: FromStr<Err = Error> + Copy>(
        &self,
    ) -> Result<(Source<'_>, Option<A>), Error> {
        self.only()?;
        Ok(self.each()?.remove(0))
    }

    pub(crate) fn algorithms<A: FromStr<Err = Error>>(&self) -> Result<Vec<A>, Error> {
        self.alg.iter().map(|name| name.parse()).collect()
    }

    /// Standard input can be read once.
    pub(crate) fn check_stdin(&self, others: &[bool]) -> Result<(), Error> {
        let keys =
            self.key.iter().map(Path::new).chain(self.secret_file.iter().map(PathBuf::as_path));
        match keys.filter(|path| input::is_stdin(Some(path))).count()
            + others.iter().filter(|reads| **reads).count()
        {
            0 | 1 => Ok(()),
            _ => Err(usage("only one input can come from standard input")),
        }
    }

    /// A ring stands in for every option that chooses a key.
    pub(crate) fn ring(&self, place: &str, now: NumericDate) -> Result<Ring, Error> {
        if !self.sources().is_empty() || !self.alg.is_empty() {
            return Err(usage("a ring chooses the key and the algorithm itself")
                .with_help("leave out --key and --alg"));
        }
        ring::open_existing(&self.opener(), place, &ring::at(Some(now)))
    }

    /// All those in these files, variables and tokens.
    pub(crate) fn certificates(&self, names: &[String]) -> Result<Vec<Certificate>, Error> {
        let read = |name: &String| match input::is_uri(name) {
            true => {
                Certificate::parse_all(device::quietly(self.device_options(None), |options| {
                    pkcs11::certificate(name, options)
                })?)
            }
            false => {
                let Stored { bytes, options } = Stored::read(name, self.key_options())?;
                Certificate::parse_all_with(bytes.expose(), &options)
                    .map_err(|error| in_file(name, &error))
            }
        };
        Ok(names.iter().map(read).collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// A public key, for signing or for encryption, from a file or a variable.
    pub(crate) fn read_public_key(&self, name: &str) -> Result<PublicKey, Error> {
        if Place::of(name) == Place::Device {
            return Err(usage("a public key is read from a file here")
                .with_help("write it to one with `josectl pubkey`"));
        }
        let public = match self.read_key(name, None, None).map_err(|error| in_file(name, &error))? {
            Either::Signing(key) => key.public_key().cloned(),
            Either::Encryption(key) => key
                .public_parts()
                .map(|parts| PublicKey::from_parts(parts, &self.key_options()))
                .transpose()?,
        };
        public.ok_or_else(|| Error::new(ErrorCode::Key, "a secret has no public half"))
    }

    /// Opens a key on a device or in a service.
    pub(crate) fn open(
        &self,
        name: &str,
        algorithm: Option<Algorithm>,
    ) -> Result<SigningKey, Error> {
        algorithm.into_iter().fold(self.opener(), Opener::algorithm).open(name)
    }

    fn opener(&self) -> Opener {
        // An empty token counts too: a script that failed to get one must not sign as someone else.
        let token = |name| std::env::var_os(name).map(|it| it.into_encoded_bytes());
        let mut opener = self.device.opener(self.backend).key_options(self.key_options());
        opener = token("JOSECTL_GOOGLE_TOKEN").into_iter().fold(opener, Opener::google_token);
        opener = token("JOSECTL_AZURE_TOKEN").into_iter().fold(opener, Opener::azure_token);
        if self.allow_http { opener.allow_http() } else { opener }
    }

    pub(crate) fn key_options(&self) -> KeyOptions {
        let options = KeyOptions::new();
        if self.allow_weak_key { options.allow_weak() } else { options }
    }

    pub(crate) fn device_options(&self, algorithm: Option<Algorithm>) -> pkcs11::Options {
        algorithm
            .into_iter()
            .fold(self.device.quiet().key_options(self.key_options()), pkcs11::Options::algorithm)
    }
}

/// Prepares a key for each of `wanted`, or with `None` for its usual algorithm. An algorithm for
/// another type of key is no error, as long as one fits.
fn each_that_fits<A, K>(
    wanted: Vec<A>,
    prepare: impl Fn(Option<A>) -> Result<K, Error>,
) -> Result<Vec<K>, Error> {
    if wanted.is_empty() {
        return Ok(vec![prepare(None)?]);
    }
    let outcomes: Vec<_> = wanted.into_iter().map(Some).map(prepare).collect();
    let any_fits = outcomes.iter().any(Result::is_ok);
    let is_other_type = |error: &Error| any_fits && error.code() == ErrorCode::Key;
    outcomes.into_iter().filter(|outcome| !outcome.as_ref().is_err_and(is_other_type)).collect()
}

fn no_key() -> Error {
    usage("no key was given").with_help("pass --key, --secret-file or --secret-env")
}
