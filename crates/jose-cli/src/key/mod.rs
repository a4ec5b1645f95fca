//! The options that choose a key.

mod stored;

mod encryption;

mod either;

use std::{
    cell::OnceCell,
    path::{Path, PathBuf},
    str::FromStr,
};

use clap::ValueEnum;
use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Error, ErrorCode, NumericDate, Signer, Verifier};
use jose_keyring::Ring;
use jose_keys::{
    JwkSet, Key, KeyOptions, PublicKey, Sensitive,
    backend::{SigningKey, VerifyingKey},
};
use jose_x509::Certificate;

use self::stored::{Stored, env, read};
pub(crate) use self::{
    either::{AnyAlgorithm, Either, for_signing},
    encryption::with_each,
};
use crate::{
    backend::Software,
    error::{in_file, usage},
    input,
    secret::SecretEncoding,
    service::{Opened, Reference, Settings},
    token::{self, TokenArgs},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Key")]
pub(crate) struct KeyArgs {
    /// A key in any form: PATH, env:VAR, a pkcs11: URI, awskms:///KEY, hashivault://NAME or openbao://NAME (an encrypted one opens with JOSECTL_PASSPHRASE)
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
    token: TokenArgs,
    /// The first key or secret that was loaded, kept to explain a refusal: a pipe can be read once.
    #[arg(skip)]
    loaded: OnceCell<(Key, Option<Sensitive>)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Token(&'a str),
    Service(Reference<'a>),
    Key(&'a str),
    SecretFile(&'a Path),
    SecretEnv(&'a str),
}

pub(crate) struct Signing {
    pub(crate) signer: Box<dyn Signer>,
    pub(crate) public_key: Option<PublicKey>,
}

impl KeyArgs {
    pub(crate) fn sources(&self) -> Vec<Source<'_>> {
        let keys = self.key.iter().map(|key| match Reference::parse(key) {
            Some(reference) => Source::Service(reference),
            None if input::is_uri(key) => Source::Token(key),
            None => Source::Key(key),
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
        let algorithm = |at: usize| algorithms.get(at).or(algorithms.first()).copied();
        Ok(sources.into_iter().enumerate().map(|(at, source)| (source, algorithm(at))).collect())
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

    pub(crate) fn signer(
        &self,
        source: Source<'_>,
        algorithm: Option<Algorithm>,
        key_id: Option<&str>,
    ) -> Result<Signing, Error> {
        Ok(match source {
            Source::Token(uri) => {
                let options = token::prompting(self.token_options(algorithm));
                let key = pkcs11::SigningKey::open_with(uri, &options)?;
                Signing { public_key: key.public_key(), signer: Box::new(key) }
            }
            Source::Service(reference) => {
                let Opened { signer, public_key, .. } = self.open(reference, algorithm)?;
                Signing { signer, public_key: Some(public_key) }
            }
            _ => {
                let key = self.load(source, key_id)?;
                let algorithm = algorithm.unwrap_or(key.default_algorithm());
                let signer = Box::new(SigningKey::with_backend(&self.backend, &key, algorithm)?);
                Signing { signer, public_key: key.public_key().cloned() }
            }
        })
    }

    /// A ring stands in for every option that chooses a key.
    pub(crate) fn ring(&self, place: &str, now: NumericDate) -> Result<Ring, Error> {
        if !self.sources().is_empty() || !self.alg.is_empty() {
            return Err(usage("a ring chooses the key and the algorithm itself")
                .with_help("leave out --key and --alg"));
        }
        crate::ring::check_exists(place)?;
        crate::ring::open(place, now, self.backend, self.key_options(), self.token.quiet())
    }

    /// All those in these files, variables and tokens.
    pub(crate) fn certificates(&self, names: &[String]) -> Result<Vec<Certificate>, Error> {
        let read = |name: &String| match input::is_uri(name) {
            true => Certificate::parse_all(token::quietly(self.token_options(None), |options| {
                pkcs11::certificate(name, options)
            })?),
            false => {
                let Stored { bytes, options } = Stored::read(name, self.key_options())?;
                Certificate::parse_all_with(bytes.expose(), &options)
                    .map_err(|error| in_file(name, &error))
            }
        };
        Ok(names.iter().map(read).collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// A key, prepared for each of `algorithms` that fits it.
    pub(crate) fn verifiers(
        &self,
        source: Source<'_>,
        algorithms: Vec<Algorithm>,
    ) -> Result<Vec<Box<dyn Verifier>>, Error> {
        let Source::Token(uri) = source else {
            return self.prepare(&self.load(source, None)?, algorithms);
        };
        let options = token::prompting(self.token_options(None));
        each_that_fits(algorithms, |algorithm| {
            let options = algorithm.into_iter().fold(options.clone(), pkcs11::Options::algorithm);
            Ok(Box::new(pkcs11::VerifyingKey::open_with(uri, &options)?) as Box<dyn Verifier>)
        })
    }

    pub(crate) fn prepare(
        &self,
        key: &Key,
        algorithms: Vec<Algorithm>,
    ) -> Result<Vec<Box<dyn Verifier>>, Error> {
        each_that_fits(algorithms, |algorithm| {
            let algorithm = algorithm.unwrap_or(key.default_algorithm());
            Ok(Box::new(VerifyingKey::with_backend(&self.backend, key, algorithm)?)
                as Box<dyn Verifier>)
        })
    }

    pub(crate) fn open(
        &self,
        reference: Reference<'_>,
        algorithm: Option<Algorithm>,
    ) -> Result<Opened, Error> {
        reference.open(Settings {
            algorithm,
            keys: self.key_options(),
            allow_http: self.allow_http,
        })
    }

    /// Every version of a key in a service, free for any algorithm that fits.
    pub(crate) fn versions(&self, reference: Reference<'_>) -> Result<Vec<Key>, Error> {
        let jwks = self.open(reference, None)?.jwks;
        let unmarked = |key: &PublicKey| PublicKey::from_parts(key.parts(), &self.key_options());
        jwks.keys()
            .iter()
            .filter_map(Key::public_key)
            .map(|key| Ok(unmarked(key)?.into()))
            .collect()
    }

    pub(crate) fn key_options(&self) -> KeyOptions {
        let options = KeyOptions::new();
        if self.allow_weak_key { options.allow_weak() } else { options }
    }

    pub(crate) fn token_options(&self, algorithm: Option<Algorithm>) -> pkcs11::Options {
        algorithm
            .into_iter()
            .fold(self.token.quiet().key_options(self.key_options()), pkcs11::Options::algorithm)
    }

    /// Whether `--alg` could make the key verify `algorithm`, where it now has `current`.
    pub(crate) fn could_use(&self, algorithm: Algorithm, current: Algorithm) -> bool {
        match self.loaded.get() {
            Some((key, _)) => VerifyingKey::with_backend(&self.backend, key, algorithm).is_ok(),
            // A key on a token: only RSA and secrets have a choice.
            None => [["HS", "HS"], ["RS", "PS"]].iter().any(|kinds| {
                [algorithm, current]
                    .iter()
                    .all(|it| kinds.iter().any(|kind| it.name().starts_with(kind)))
            }),
        }
    }

    /// The secret as each other `--secret-encoding` reads it, with that encoding's name.
    pub(crate) fn other_readings(&self) -> Vec<(String, Key)> {
        let Some((_, Some(stored))) = self.loaded.get() else { return Vec::new() };
        let others =
            SecretEncoding::value_variants().iter().filter(|other| **other != self.secret_encoding);
        let read = |other: &SecretEncoding| {
            let secret = other.decode(stored, &KeyOptions::new().allow_weak()).ok()?;
            Some((other.to_possible_value()?.get_name().into(), secret.into()))
        };
        others.filter_map(read).collect()
    }

    fn load(&self, source: Source<'_>, key_id: Option<&str>) -> Result<Key, Error> {
        let secret = |stored: Sensitive| {
            let secret = self.secret_encoding.decode(&stored, &self.key_options())?;
            self.secret_encoding.note_white_space(&stored);
            Ok::<_, Error>((secret.into(), Some(stored)))
        };
        let loaded = match source {
            Source::Key(name) | Source::Token(name) => {
                (signing_key(&Stored::read(name, self.key_options())?, key_id)?, None)
            }
            Source::Service(reference) => (self.versions(reference)?.swap_remove(0), None),
            Source::SecretFile(path) => secret(read(path)?)?,
            Source::SecretEnv(variable) => secret(env(variable)?)?,
        };
        self.loaded.get_or_init(|| loaded.clone());
        Ok(loaded.0)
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

/// If the file holds several keys, `key_id` picks one.
fn signing_key(Stored { bytes, options }: &Stored, key_id: Option<&str>) -> Result<Key, Error> {
    Key::parse_with(bytes.expose(), options).or_else(|error| {
        let set = (error.code() == ErrorCode::AmbiguousKey)
            .then(|| JwkSet::parse_with(bytes.expose(), options));
        match (set, key_id) {
            (Some(Ok(set)), _) if set.keys().is_empty() => {
                Err(error.with_help("keep one key in each file"))
            }
            (Some(Ok(set)), Some(key_id)) => set.get(key_id).cloned(),
            (Some(Ok(_)), None) => Err(error.with_help(
                "`verify` takes a set as --jwks; `sign` and `jwks` pick a key from it by --kid",
            )),
            (Some(Err(_)), _) => Err(error.with_help("keep one key in each file")),
            (None, _) => Err(error),
        }
    })
}

fn no_key() -> Error {
    usage("no key was given").with_help("pass --key, --secret-file or --secret-env")
}
