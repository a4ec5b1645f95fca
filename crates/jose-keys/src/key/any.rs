use jose_core::{Algorithm, Error, Family};
use subtle::ConstantTimeEq;

use super::{private::PrivateKey, public::PublicKey, secret::Secret};
use crate::{
    format::{self, Content, Material},
    labels::{Labels, Operations},
    options::KeyOptions,
};

/// A private key, a public key or an HMAC secret. Use it when you do not know which of them a file
/// holds.
///
/// ```
/// use jose_core::Algorithm;
/// use jose_keys::Key;
///
/// # fn demo(file: &[u8]) -> Result<Algorithm, jose_core::Error> {
/// let key = Key::parse(file)?;
/// Ok(key.default_algorithm())
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Key {
    /// A private key, which can sign and verify.
    Private(PrivateKey),
    /// A public key, which can only verify.
    Public(PublicKey),
    /// An HMAC secret, which can sign and verify. [`Key::parse`] reads one only from a JWK.
    Secret(Secret),
}

impl Key {
    /// Reads and checks a key. The format is detected from the content.
    ///
    /// It reads PKCS#8, PKCS#1, SEC1, SPKI and X.509 certificates as PEM or DER, and also PKCS#12,
    /// OpenSSH, XML and JWK. The key may be inside another JSON document. Changes that editors,
    /// shells and configuration files make, such as quotes or escaped line endings, are undone.
    /// Some formats need a cargo feature: `encrypted`, `pkcs12`, `ssh`, `x509` or `xml`.
    ///
    /// From a certificate, only the key is taken. Its chain, dates and names are not checked.
    ///
    /// # Errors
    ///
    /// - Returns `key` if the input is not a key, is damaged, exceeds a limit, or is meant for
    ///   encryption. It also does so if the passphrase is missing or wrong, and for PKCS#12 without
    ///   its cargo feature.
    /// - Returns `weak_key` if an RSA key has fewer than 2048 bits.
    /// - Returns `ambiguous_key` if the input holds several different keys.
    /// - Returns `unsupported` if the key type, the curve or a JWK's `alg` is not supported, or if
    ///   the key needs any other cargo feature that is off.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), but `options` can give a passphrase, change the limits or allow
    /// weak keys.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse), and any error from the function given to
    /// [`KeyOptions::ask_passphrase`].
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        format::parse(bytes.as_ref(), options).map(|material| Self::new(material, options))
    }

    /// Generates a private key, or a secret if `algorithm` is an HMAC. The key is marked for
    /// `algorithm`.
    ///
    /// This always uses RustCrypto. To use your backend, see [`Generator`](crate::Generator).
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if the system gives no random bytes, and `unsupported` if `algorithm`
    /// is ML-DSA and the cargo feature `ml-dsa` is off.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        match algorithm.family() {
            Family::Hmac(_) => Secret::generate(algorithm).map(Self::Secret),
            _ => PrivateKey::generate(algorithm).map(Self::Private),
        }
    }

    /// Returns the public key, or `None` for a secret.
    pub fn public_key(&self) -> Option<&PublicKey> {
        KeyRef::from(self).public()
    }

    /// Returns the algorithm that the key is marked for, such as its JWK's `alg`. For an unmarked
    /// key it returns RS256 for RSA, HS256 for a secret, and otherwise the algorithm of the key's
    /// curve or ML-DSA level.
    pub fn default_algorithm(&self) -> Algorithm {
        match KeyRef::from(self).0 {
            Kind::Private(key) => key.public_key().default_algorithm(),
            Kind::Public(key) => key.default_algorithm(),
            Kind::Secret(key) => key.default_algorithm(),
        }
    }

    /// Returns whether the key is of the right type for `algorithm` and is not marked for another
    /// one. It does not check the length of a secret, or `key_ops`.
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

/// A reference to a [`Key`], a [`PrivateKey`], a [`PublicKey`] or a [`Secret`].
///
/// You need not build one. Where a function takes `impl Into<KeyRef>`, pass `&key`.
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

    /// The `kid` that the key was given, or else its thumbprint. A secret has no thumbprint,
    /// because anyone could use that to test guesses of the secret.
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
