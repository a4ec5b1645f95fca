//! For the commands that take a key of either purpose.

use std::str::FromStr;

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Error, ErrorCode};
use jose_jwe as jwe;
use jose_keys::{Key, PublicKey, Sensitive, key_pair::require_public_key};

use super::{
    KeyArgs, Source,
    encryption::{encryption_key, only_signs},
    signing::signing_key,
    stored::Stored,
};
use crate::key::device;

#[derive(Clone, Copy)]
pub(crate) enum Either<S, E> {
    Signing(S),
    Encryption(E),
}

pub(crate) type AnyAlgorithm = Either<Algorithm, jwe::Algorithm>;

impl FromStr for AnyAlgorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match jwe::Algorithm::ALL.iter().any(|it| it.name().eq_ignore_ascii_case(name))
            || name == "RSA1_5"
        {
            true => name.parse().map(Self::Encryption),
            false => name.parse().map(Self::Signing),
        }
    }
}

/// The algorithm, for keys that can only sign.
pub(crate) fn for_signing(algorithm: Option<AnyAlgorithm>) -> Result<Option<Algorithm>, Error> {
    match algorithm {
        Some(Either::Encryption(_)) => Err(only_signs()),
        Some(Either::Signing(algorithm)) => Ok(Some(algorithm)),
        None => Ok(None),
    }
}

impl KeyArgs {
    /// Reads `PATH` or `env:VAR`, for what `algorithm` does. With none, a key signs if it can.
    pub(crate) fn read_key(
        &self,
        name: &str,
        algorithm: Option<AnyAlgorithm>,
        key_id: Option<&str>,
    ) -> Result<Either<Key, jwe::Key>, Error> {
        either_key(&Stored::read(name, self.key_options())?, algorithm, key_id)
    }

    pub(crate) fn public_key(
        &self,
        source: Source<'_>,
        algorithm: Option<AnyAlgorithm>,
        key_id: Option<&str>,
    ) -> Result<Either<PublicKey, jwe::Key>, Error> {
        let key = match source {
            Source::Device(uri) => return self.public_on_device(uri, algorithm),
            Source::Service(reference) => {
                let key = self.open(reference, for_signing(algorithm)?)?;
                return require_public_key(&key).map(Either::Signing);
            }
            Source::Key(name) => self.read_key(name, algorithm, key_id)?,
            secret => Either::Signing(self.load(secret, None)?),
        };
        public_half(key, algorithm)
    }

    /// The public half of the key in a file, or of each key if it holds a set.
    pub(crate) fn public_keys_in(
        &self,
        name: &str,
        algorithm: Option<AnyAlgorithm>,
    ) -> Result<Vec<Either<PublicKey, jwe::Key>>, Error> {
        let stored = Stored::read(name, self.key_options())?;
        let document = serde_json::from_slice::<Members<'_>>(stored.bytes.expose());
        let Some(Members { keys }) = document.ok().filter(|it| it.keys.len() > 1) else {
            return Ok(vec![public_half(either_key(&stored, algorithm, None)?, algorithm)?]);
        };
        // A member that cannot be published stops the command: a set that lacks a key fails its users.
        let each = keys.iter().zip(1..).map(|(member, number)| {
            let one =
                Stored { bytes: Sensitive::new(member.get()), options: stored.options.clone() };
            either_key(&one, algorithm, None).and_then(|key| public_half(key, algorithm)).map_err(
                |error| {
                    Error::new(
                        error.code(),
                        format_args!("key {number} of the set: {}", error.message()),
                    )
                },
            )
        });
        each.collect()
    }

    /// A signing key may share the name, and then the name is ambiguous.
    fn signs_nothing(&self, uri: &str, other: &pkcs11::jwe::KeySummary) -> bool {
        // Without a PIN, that list has every public key.
        let parts = other.public_key.as_ref().and_then(jwe::Key::public_parts);
        let is_other = |key: &pkcs11::KeySummary| {
            key.public_key.as_ref().is_none_or(|it| Some(it.parts()) == parts)
        };
        pkcs11::keys(uri, &self.device_options(None)).is_ok_and(|keys| keys.iter().all(is_other))
    }

    fn public_on_device(
        &self,
        uri: &str,
        algorithm: Option<AnyAlgorithm>,
    ) -> Result<Either<PublicKey, jwe::Key>, Error> {
        let signing = |it| {
            device::quietly(self.device_options(it), |options| pkcs11::public_key(uri, options))
                .map(Either::Signing)
        };
        let encryption = |it| {
            device::quietly(self.device_options(None), |options| {
                pkcs11::jwe::public_key(uri, it, options)
            })
        };
        match algorithm {
            Some(Either::Signing(it)) => signing(Some(it)),
            Some(Either::Encryption(it)) => encryption(it).map(Either::Encryption),
            None => match &pkcs11::jwe::keys(uri, &self.device_options(None))?[..] {
                [only]
                    if uri.parse::<pkcs11::Uri>()?.names_key() && self.signs_nothing(uri, only) =>
                {
                    match encryption(only.algorithm) {
                        // Some tokens have OAEP only with SHA-1.
                        Err(error) if error.code() == ErrorCode::Unsupported => {
                            encryption(jwe::Algorithm::RsaOaep).map_err(|_| error)
                        }
                        key => key,
                    }
                    .map(Either::Encryption)
                }
                _ => signing(None).or_else(|error| {
                    or_encryption(error, || encryption(self.usual_on_device(uri)?))
                }),
            },
        }
    }
}

pub(crate) fn either_key(
    stored: &Stored,
    algorithm: Option<AnyAlgorithm>,
    key_id: Option<&str>,
) -> Result<Either<Key, jwe::Key>, Error> {
    let signing = || signing_key(stored, key_id).map(Either::Signing);
    match algorithm {
        Some(Either::Signing(_)) => signing(),
        Some(Either::Encryption(it)) => {
            encryption_key(stored, Some(it), key_id)?.with_algorithm(it).map(Either::Encryption)
        }
        None => {
            signing().or_else(|error| or_encryption(error, || encryption_key(stored, None, key_id)))
        }
    }
}

/// If that fails too, the first refusal stands.
fn or_encryption<S>(
    refusal: Error,
    read: impl FnOnce() -> Result<jwe::Key, Error>,
) -> Result<Either<S, jwe::Key>, Error> {
    match refusal.code() {
        ErrorCode::Key | ErrorCode::Unsupported => {
            read().map(Either::Encryption).map_err(|_| refusal)
        }
        _ => Err(refusal),
    }
}

#[derive(serde::Deserialize)]
struct Members<'a> {
    #[serde(borrow)]
    keys: Vec<&'a serde_json::value::RawValue>,
}

fn public_half(
    key: Either<Key, jwe::Key>,
    algorithm: Option<AnyAlgorithm>,
) -> Result<Either<PublicKey, jwe::Key>, Error> {
    let no_half = |what| Error::new(ErrorCode::Key, format_args!("{what} has no public half"));
    match (key, algorithm) {
        (Either::Encryption(key), _) => {
            key.public_key().map(Either::Encryption).ok_or_else(|| no_half("a secret"))
        }
        (Either::Signing(key), algorithm) => {
            let key = key.public_key().cloned().ok_or_else(|| no_half("an HMAC secret"))?;
            match algorithm {
                Some(Either::Signing(it)) => key.with_algorithm(it).map(Either::Signing),
                _ => Ok(Either::Signing(key)),
            }
        }
    }
}
