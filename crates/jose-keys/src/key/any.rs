use jose_core::{Algorithm, Error, Family};
use subtle::ConstantTimeEq;

use super::{private::PrivateKey, public::PublicKey, secret::Secret};
use crate::{
    format::{self, Content, Material},
    labels::{Labels, Operations},
    options::KeyOptions,
};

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
    /// DER, PKCS#12, OpenSSH, XML or JWK, also inside other JSON. Damage by editors, shells and configuration files is undone.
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
        format::parse(bytes.as_ref(), options).map(|material| Self::new(material, options))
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

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Secret(a), Self::Secret(b)) => a.bytes.expose().ct_eq(b.bytes.expose()).into(),
            _ => {
                self.public_key().map(PublicKey::parts) == other.public_key().map(PublicKey::parts)
            }
        }
    }

    pub(crate) fn new(Material { content, labels }: Material, options: &KeyOptions) -> Self {
        match content {
            Content::Private(pair) => PrivateKey::new(pair, labels).into(),
            Content::Public(parts) => PublicKey { parts, labels }.into(),
            Content::Secret(bytes) => {
                Secret { bytes, labels, allow_weak: options.allow_weak }.into()
            }
        }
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
        self.labels().check_fit(self.public().map(PublicKey::parts), algorithm)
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
