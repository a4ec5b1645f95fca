//! Opens what the options name as a signer, or as verifiers.

use clap::ValueEnum;
use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Error, Verifier};
use jose_keys::{
    Key, KeyOptions, PublicKey, Sensitive,
    backend::{SigningKey, VerifyingKey},
    key_pair::KeyPairSigner,
};
use jose_open::internal::read_variable;

use super::{
    KeyArgs, Source, each_that_fits,
    stored::{Stored, read},
};
use crate::key::{device, secret::SecretEncoding};

impl KeyArgs {
    pub(crate) fn signer(
        &self,
        source: Source<'_>,
        algorithm: Option<Algorithm>,
        key_id: Option<&str>,
    ) -> Result<Box<dyn KeyPairSigner>, Error> {
        Ok(match source {
            Source::Device(name) | Source::Service(name) => Box::new(self.open(name, algorithm)?),
            _ => {
                let key = self.load(source, key_id)?;
                let algorithm = algorithm.unwrap_or(key.default_algorithm());
                Box::new(SigningKey::with_backend(&self.backend, &key, algorithm)?)
            }
        })
    }

    /// A key, prepared for each of `algorithms` that fits it.
    pub(crate) fn verifiers(
        &self,
        source: Source<'_>,
        algorithms: Vec<Algorithm>,
    ) -> Result<Vec<Box<dyn Verifier>>, Error> {
        let Source::Device(uri) = source else {
            return self.prepare(&self.load(source, None)?, algorithms);
        };
        let options = device::prompting(self.device_options(None));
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

    /// Every version of a key in a service, free for any algorithm that fits.
    pub(crate) fn versions(&self, name: &str) -> Result<Vec<Key>, Error> {
        let jwks = self.open(name, None)?.jwks();
        let unmarked = |key: &PublicKey| PublicKey::from_parts(key.parts(), &self.key_options());
        jwks.keys()
            .iter()
            .filter_map(Key::public_key)
            .map(|key| Ok(unmarked(key)?.into()))
            .collect()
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

    pub(crate) fn load(&self, source: Source<'_>, key_id: Option<&str>) -> Result<Key, Error> {
        let secret = |stored: Sensitive| {
            let secret = self.secret_encoding.decode(&stored, &self.key_options())?;
            self.secret_encoding.note_white_space(&stored);
            Ok::<_, Error>((secret.into(), Some(stored)))
        };
        let loaded = match source {
            Source::Key(name) | Source::Device(name) => {
                (signing_key(&Stored::read(name, self.key_options())?, key_id)?, None)
            }
            Source::Service(reference) => (self.versions(reference)?.swap_remove(0), None),
            Source::SecretFile(path) => secret(read(path)?)?,
            Source::SecretEnv(variable) => secret(read_variable(variable)?)?,
        };
        self.loaded.get_or_init(|| loaded.clone());
        Ok(loaded.0)
    }
}

pub(super) fn signing_key(stored: &Stored, key_id: Option<&str>) -> Result<Key, Error> {
    jose_open::internal::signing_key(&stored.bytes, &stored.options, key_id)
}
