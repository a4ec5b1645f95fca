//! The same options, choosing a key for JWE.

use jose_backend_pkcs11::jwe as hsm;
use jose_core::{Error, ErrorCode, Header};
use jose_jwe::{
    Algorithm, Decrypter, Encryption, JwkSet, Key, KeySet, Parsed, Recipient,
    backend::{DecryptingKey, Family},
};
use jose_open::internal::read_variable;

use super::{
    KeyArgs, Source, each_that_fits,
    stored::{Stored, read},
};
use crate::key::device;

impl KeyArgs {
    pub(crate) fn recipient(
        &self,
        source: Source<'_>,
        algorithm: Option<Algorithm>,
        key_id: Option<&str>,
    ) -> Result<Recipient, Error> {
        let key = match source {
            Source::Device(uri) => {
                let algorithm = algorithm.map_or_else(|| self.usual_on_device(uri), Ok)?;
                if let Family::AesKw(_) = algorithm.family() {
                    let options = device::prompting(self.device_options(None));
                    return hsm::EncryptingKey::open_with(uri, algorithm, &options)
                        .map(|key| Recipient::clone(&key));
                }
                device::quietly(self.device_options(None), |options| {
                    hsm::public_key(uri, algorithm, options)
                })?
            }
            Source::Key(name) => {
                encryption_key(&Stored::read(name, self.key_options())?, algorithm, key_id)?
            }
            other => self.encryption_secret(other)?,
        };
        Recipient::new(
            self.backend.for_encryption()?,
            &key,
            algorithm.unwrap_or(key.default_algorithm()),
        )
    }

    /// With the one key or key set, prepared for each `--alg` that fits.
    pub(crate) fn decrypt(&self, jwe: Parsed<'_>, key_id: Option<&str>) -> Result<Vec<u8>, Error> {
        let (backend, wanted) = (self.backend.for_encryption()?, self.algorithms::<Algorithm>()?);
        let key = match self.only()? {
            Source::Device(uri) => {
                let options = device::prompting(self.device_options(None));
                let usual = || hsm::default_algorithm(uri, &options);
                return with_each(jwe, wanted, usual, |it| {
                    let key = hsm::DecryptingKey::open_with(uri, it, &options)?;
                    Ok(key_id.into_iter().fold(key, hsm::DecryptingKey::with_key_id))
                });
            }
            Source::Key(name) => {
                let Stored { bytes, options } = Stored::read(name, self.key_options())?;
                match Key::parse_with(bytes.expose(), &options) {
                    Err(error) if error.code() == ErrorCode::AmbiguousKey => {
                        let set =
                            JwkSet::parse_with(bytes.expose(), &options).map_err(|_| error)?;
                        // The name is for the set's one key for encryption, unless a key has it already.
                        let set = match key_id.filter(|name| set.get(name).is_err()) {
                            Some(name) => JwkSet::from_iter([set
                                .only()
                                .cloned()
                                .map_err(|_| {
                                    Error::new(
                                        ErrorCode::Usage,
                                        "--kid names one key, and this file has several",
                                    )
                                })?
                                .with_key_id(name)]),
                            None => set,
                        };
                        return Ok(jwe
                            .decrypt(&KeySet::with_algorithms(&set, backend, &wanted))?
                            .into_plaintext());
                    }
                    key => key?,
                }
            }
            secret => self.encryption_secret(secret)?,
        };
        let key = key_id.into_iter().fold(key, Key::with_key_id);
        with_each(
            jwe,
            wanted,
            || Ok(key.default_algorithm()),
            |it| DecryptingKey::with_backend(backend.clone(), &key, it),
        )
    }

    pub(super) fn usual_on_device(&self, uri: &str) -> Result<Algorithm, Error> {
        device::quietly(self.device_options(None), |options| hsm::default_algorithm(uri, options))
    }

    pub(crate) fn encryption_secret(&self, source: Source<'_>) -> Result<Key, Error> {
        let stored = match source {
            Source::Service(_) => return Err(only_signs()),
            Source::SecretFile(path) => read(path)?,
            Source::SecretEnv(name) | Source::Key(name) | Source::Device(name) => {
                read_variable(name)?
            }
        };
        self.secret_encoding.note_hex_digits(&stored);
        Key::from_secret(self.secret_encoding.bytes(&stored)?.expose()).map_err(|error| {
            error.with_help("check --secret-encoding; a password belongs in --password-file")
        })
    }
}

pub(super) fn only_signs() -> Error {
    Error::new(ErrorCode::Unsupported, "keys in a key service only sign")
}

/// From a set, the key that `key_id` names or else its only one for `algorithm`.
pub(super) fn encryption_key(
    Stored { bytes, options }: &Stored,
    algorithm: Option<Algorithm>,
    key_id: Option<&str>,
) -> Result<Key, Error> {
    match Key::parse_with(bytes.expose(), options) {
        Err(error) if error.code() == ErrorCode::AmbiguousKey => {
            let set = JwkSet::parse_with(bytes.expose(), options).map_err(|_| error)?;
            let fitting = set.keys().iter().filter(|key| algorithm.is_none_or(|it| key.fits(it)));
            key_id.map_or_else(
                || JwkSet::from_iter(fitting.cloned()).only().cloned(),
                |key_id| set.get(key_id).cloned(),
            )
        }
        key => key,
    }
}

/// Decrypts with a key that is prepared for each of `wanted`, or else for its usual algorithm.
pub(crate) fn with_each<K: Decrypter>(
    jwe: Parsed<'_>,
    wanted: Vec<Algorithm>,
    usual: impl Fn() -> Result<Algorithm, Error>,
    prepare: impl Fn(Algorithm) -> Result<K, Error>,
) -> Result<Vec<u8>, Error> {
    let wanted = Algorithm::ALL.iter().copied().filter(|it| wanted.contains(it)).collect();
    let keys = each_that_fits(wanted, |it| prepare(it.map_or_else(&usual, Ok)?))?;
    let named = |header: &Header| {
        (header.algorithm().map(String::from), header.get::<String>("enc").ok().flatten())
    };
    let names: Vec<_> = jwe.headers().map(named).collect();
    let explain = |error: Error| match (error.code(), error.help(), &names[..]) {
        (ErrorCode::Algorithm, None, names) => names
            .iter()
            .find_map(|(alg, enc)| {
                advise(&error, (alg.as_deref()?, enc.as_deref()?), &keys, &prepare)
            })
            .unwrap_or(error),
        (ErrorCode::UnknownKey, None, [_]) if error.message().contains("`kid`") => {
            error.with_help("if your key was published under that name, pass it as --kid")
        }
        _ => error,
    };
    Ok(jwe.decrypt(&keys).map_err(explain)?.into_plaintext())
}

/// Names an option only after checking that the key could then be used.
fn advise<K: Decrypter>(
    error: &Error,
    (alg, enc): (&str, &str),
    keys: &[K],
    prepare: impl Fn(Algorithm) -> Result<K, Error>,
) -> Option<Error> {
    let help = |help: &str| Some(error.clone().with_help(help));
    let Some(encryption) = Encryption::ALL.iter().copied().find(|it| it.name() == enc) else {
        return help("that `enc` is not supported here; have the sender use A256GCM");
    };
    let Some(algorithm) = Algorithm::ALL.iter().copied().find(|it| it.name() == alg) else {
        return help(
            "that `alg` is not supported here; the sender must use a name of RFC 7518, such as RSA-OAEP-256",
        );
    };
    if matches!(algorithm.family(), Family::Pbes2(..)) && prepare(algorithm).is_err() {
        return help("the JWE is under a password; pass --password-file in place of the key");
    }
    let is_fit = prepare(algorithm).is_ok_and(|key| key.allows(encryption));
    if !is_fit && algorithm.family() == Family::Direct {
        let length = encryption.key_len();
        let message = format!(
            "the JWE uses `dir` with {enc}, which needs a secret of {length} bytes for that use; this key is not one"
        );
        return Some(Error::new(ErrorCode::Algorithm, message).with_help(
            "check --secret-encoding; some senders, such as Auth.js, first derive the key from their secret",
        ));
    }
    let mut options = Vec::new();
    options.extend(
        keys.iter().all(|key| key.algorithm() != algorithm).then(|| format!("--alg {alg}")),
    );
    options.extend(error.message().contains("`enc`").then(|| format!("--enc {enc}")));
    help(&format!("if that is expected, allow it with {}", options.join(" ")))
        .filter(|_| is_fit && !options.is_empty())
}
