mod private;
mod public;
mod secret;

use std::fmt;

use jose_core::{Algorithm, Error, ErrorCode, Family};

pub use self::{private::PrivateKey, public::PublicKey, secret::Secret};
use crate::{KeyOptions, format, key_error};

/// A key of any kind.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Key {
    /// Signs and verifies.
    Private(PrivateKey),
    /// Verifies.
    Public(PublicKey),
    /// An HMAC secret from a JWK. It signs and verifies.
    Secret(Secret),
}

impl Key {
    /// Reads a key, telling its form from the content: PKCS#8, PKCS#1, SEC1, SPKI or X.509 as PEM or
    /// DER, OpenSSH, or JWK. Damage by editors, shells and configuration files is undone.
    ///
    /// Of a certificate only the key is taken: its chain, dates and names are not checked.
    ///
    /// # Errors
    ///
    /// `key`, `weak_key`, `ambiguous_key` or `unsupported`, with what was found and what to do.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), with a passphrase, other limits or the weak-key opt-in.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        format::parse(bytes.as_ref(), options)
    }

    /// Makes a new private key or secret for `algorithm`.
    ///
    /// # Errors
    ///
    /// `unavailable` if the system has no randomness.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        match algorithm.family() {
            Family::Hmac(_) => Secret::generate(algorithm).map(Self::Secret),
            _ => PrivateKey::generate(algorithm).map(Self::Private),
        }
    }

    /// The public half, unless this is a secret.
    pub fn public_key(&self) -> Option<&PublicKey> {
        KeyRef::from(self).public()
    }

    /// The JWK's `alg`, else the usual algorithm for this type of key.
    pub fn default_algorithm(&self) -> Algorithm {
        match KeyRef::from(self).0 {
            Kind::Private(key) => key.public_key().default_algorithm(),
            Kind::Public(key) => key.default_algorithm(),
            Kind::Secret(key) => key.default_algorithm(),
        }
    }

    /// Whether the key's type and its JWK allow `algorithm`.
    pub fn fits(&self, algorithm: Algorithm) -> bool {
        KeyRef::from(self).check_fit(algorithm).is_ok()
    }
}

/// A borrowed key of any kind. Pass `&key` where a function takes one.
#[derive(Clone, Copy, Debug)]
pub struct KeyRef<'a>(pub(crate) Kind<'a>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind<'a> {
    Private(&'a PrivateKey),
    Public(&'a PublicKey),
    Secret(&'a Secret),
}

impl<'a> KeyRef<'a> {
    pub(crate) fn public(self) -> Option<&'a PublicKey> {
        match self.0 {
            Kind::Private(key) => Some(key.public_key()),
            Kind::Public(key) => Some(key),
            Kind::Secret(_) => None,
        }
    }

    pub(crate) fn labels(self) -> &'a Labels {
        match self.0 {
            Kind::Private(key) => &key.public_key().labels,
            Kind::Public(key) => &key.labels,
            Kind::Secret(key) => &key.labels,
        }
    }

    pub(crate) fn operations(self) -> Operations {
        match self.0 {
            Kind::Private(key) => key.operations,
            _ => self.labels().operations,
        }
    }

    /// The `kid` that the key goes by: the one it was given, else its thumbprint. A secret has no
    /// thumbprint, which would let anyone test guesses at it.
    pub(crate) fn effective_id(self) -> Option<String> {
        self.labels().key_id.clone().or_else(|| self.public().map(PublicKey::thumbprint))
    }

    pub(crate) fn check_fit(self, algorithm: Algorithm) -> Result<(), Error> {
        let refuse = |found: &dyn fmt::Display| {
            let needed = match algorithm.family() {
                Family::Hmac(_) => "a secret".into(),
                Family::RsaPkcs1(_) | Family::RsaPss(_) => "an RSA key".into(),
                Family::Ecdsa(curve) => format!("an EC {curve} key"),
                _ => "an Ed25519 key".to_owned(),
            };
            key_error(format_args!("{algorithm} needs {needed}; this one is {found}"))
        };
        match self.public() {
            Some(key) if !key.parts.fits(algorithm) => {
                Err(refuse(&key.parts).with_help(format_args!("use {}", key.default_algorithm())))
            }
            None if !matches!(algorithm.family(), Family::Hmac(_)) => {
                Err(refuse(&"an HMAC secret"))
            }
            _ => self.labels().check(algorithm),
        }
    }
}

impl<'a> From<&'a Key> for KeyRef<'a> {
    fn from(key: &'a Key) -> Self {
        match key {
            Key::Private(key) => key.into(),
            Key::Public(key) => key.into(),
            Key::Secret(key) => key.into(),
        }
    }
}

macro_rules! conversions {
    ($($variant:ident($type:ty)),*) => {$(
        impl<'a> From<&'a $type> for KeyRef<'a> {
            fn from(key: &'a $type) -> Self {
                Self(Kind::$variant(key))
            }
        }

        impl From<$type> for Key {
            fn from(key: $type) -> Self {
                Self::$variant(key)
            }
        }
    )*};
}

conversions!(Private(PrivateKey), Public(PublicKey), Secret(Secret));

/// What a key's file says about it, beside the numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub(crate) key_id: Option<String>,
    pub(crate) algorithms: Algorithms,
    pub(crate) operations: Operations,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Algorithms {
    #[default]
    Any,
    Pss,
    Only(Algorithm),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Operations {
    #[default]
    Both,
    Sign,
    Verify,
}

impl Labels {
    pub(crate) fn only(algorithm: Algorithm) -> Self {
        Self { algorithms: Algorithms::Only(algorithm), ..Self::default() }
    }

    pub(crate) fn algorithm(&self) -> Option<Algorithm> {
        match self.algorithms {
            Algorithms::Any => None,
            Algorithms::Pss => Some(Algorithm::Ps256),
            Algorithms::Only(algorithm) => Some(algorithm),
        }
    }

    fn check(&self, algorithm: Algorithm) -> Result<(), Error> {
        match self.algorithms {
            Algorithms::Pss if !matches!(algorithm.family(), Family::RsaPss(_)) => Err(key_error(
                format_args!("an RSA-PSS key is for PS256, PS384 or PS512, not {algorithm}"),
            )),
            Algorithms::Only(only) if !only.has_name(algorithm.name()) => {
                Err(key_error(format_args!("the key is marked for {only}, not {algorithm}")))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn weak(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::WeakKey, message)
        .with_help("make a new key with `Key::generate`, or opt in with `KeyOptions::allow_weak`")
}

fn not_a_key_pair() -> Error {
    key_error("this is an HMAC secret, not half of a key pair")
        .with_help("read it with `Key::parse`")
}
