//! The same options, choosing a key for JWE.

use jose_backend_pkcs11::jwe as hsm;
use jose_core::{Error, ErrorCode};
use jose_jwe::{
    Algorithm, Decrypter, JwkSet, Key, KeySet, Parsed, Recipient,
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
    pub(crate) fn decrypt(&self, jwe: Parsed<'_>) -> Result<Vec<u8>, Error> {
        let (backend, wanted) = (self.backend.for_encryption()?, self.algorithms::<Algorithm>()?);
        let key = match self.only()? {
            Source::Device(uri) => {
                let options = device::prompting(self.device_options(None));
                let usual = || hsm::default_algorithm(uri, &options);
                return with_each(jwe, wanted, usual, |it| {
                    hsm::DecryptingKey::open_with(uri, it, &options)
                });
            }
            Source::Key(name) => {
                let Stored { bytes, options } = Stored::read(name, self.key_options())?;
                match Key::parse_with(bytes.expose(), &options) {
                    Err(error) if error.code() == ErrorCode::AmbiguousKey => {
                        let set =
                            JwkSet::parse_with(bytes.expose(), &options).map_err(|_| error)?;
                        return Ok(jwe
                            .decrypt(&KeySet::with_algorithms(&set, backend, &wanted))?
                            .into_plaintext());
                    }
                    key => key?,
                }
            }
            secret => self.encryption_secret(secret)?,
        };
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
    let advise = |error: Error| match (error.code(), error.help()) {
        (ErrorCode::Algorithm, None) => {
            error.with_help("if that is expected, allow it with --alg or --enc")
        }
        _ => error,
    };
    Ok(jwe.decrypt(&keys).map_err(advise)?.into_plaintext())
}
