use jose_core::{Error, ErrorCode};

use super::key::Key;
use crate::{
    format::{
        Content,
        set::{self, Source},
    },
    jwks::{self, SkippedKey},
    options::KeyOptions,
};

/// The encryption keys of a JWKS document, as data. [`JwkSet`](crate::JwkSet) reads the signing
/// keys of the same document.
///
/// ```
/// use jose_keys::encryption::{Algorithm, JwkSet, Key};
///
/// let published = JwkSet::from_iter([Key::generate(Algorithm::EcdhEs)?]).to_json();
/// assert_eq!(JwkSet::parse(published)?.only()?.default_algorithm(), Algorithm::EcdhEs);
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct JwkSet {
    keys: Vec<Key>,
    skipped: Vec<SkippedKey>,
}

impl JwkSet {
    /// Reads any form of [`JwkSet::parse`](crate::JwkSet::parse). A member that is unknown, broken,
    /// weak or for signing is [skipped](Self::skipped) and spoils nothing.
    ///
    /// # Errors
    ///
    /// `key` if the document as a whole is not a JWKS, or is too large.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), with options.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(bytes.as_ref(), Source::Own, options)
    }

    /// Reads a JWKS that anyone can download. Secrets and private keys in it are skipped too, since
    /// anyone could decrypt with them.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_published(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(bytes.as_ref(), Source::Published, options)
    }

    /// The usable keys.
    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// The key that goes by `key_id`: its `kid`, or if it has none its thumbprint.
    ///
    /// # Errors
    ///
    /// `key_not_found`, `ambiguous_key` if different keys do, or the reason why it was skipped.
    pub fn get(&self, key_id: &str) -> Result<&Key, Error> {
        let named = self.keys.iter().filter(|key| key.effective_id().as_deref() == Some(key_id));
        let is_public = |key: &Key| matches!(key.content, Content::Public(_));
        jwks::choose(named, key_id, &self.skipped, is_public, Key::is_same)
    }

    /// The key to encrypt to, if the set leaves no doubt: its only one, or the only one that is
    /// marked with an `alg`.
    ///
    /// # Errors
    ///
    /// `key_not_found` if there is none, and `ambiguous_key` if there are several.
    pub fn only(&self) -> Result<&Key, Error> {
        let any_marked = self.keys.iter().any(|key| key.mark.is_some());
        let mut keys = self.keys.iter().filter(|key| key.mark.is_some() == any_marked);
        match keys.next() {
            None => Err(Error::new(ErrorCode::KeyNotFound, "the set has no key for encryption")),
            Some(first) if keys.all(|other| other.is_same(first)) => Ok(first),
            Some(_) => {
                Err(Error::new(ErrorCode::AmbiguousKey, "the set has several keys for encryption")
                    .with_help("name one by its `kid`"))
            }
        }
    }

    /// The members that were left out, and why.
    pub fn skipped(&self) -> &[SkippedKey] {
        &self.skipped
    }

    /// The document to publish: public keys only, each once, with `kid`, `alg` and `use`.
    pub fn to_json(&self) -> String {
        self.to_json_with(&crate::JwkSet::default())
    }

    /// Like [`to_json`](Self::to_json), with signing keys in the same document.
    pub fn to_json_with(&self, signing: &crate::JwkSet) -> String {
        jwks::document(signing.jwks().chain(self.keys.iter().filter_map(|key| key.to_jwk().ok())))
    }

    fn read(bytes: &[u8], source: Source, options: &KeyOptions) -> Result<Self, Error> {
        let mut jwks = Self::default();
        set::parse(bytes, source, &options.for_encryption(), |key_id, member| {
            match member.and_then(Key::read) {
                Ok(key) => jwks.keys.push(key),
                Err(reason) => SkippedKey { key_id, reason }.add_to(&mut jwks.skipped),
            }
        })?;
        Ok(jwks)
    }
}

impl Extend<Key> for JwkSet {
    fn extend<I: IntoIterator<Item = Key>>(&mut self, keys: I) {
        self.keys.extend(keys);
    }
}

impl FromIterator<Key> for JwkSet {
    fn from_iter<I: IntoIterator<Item = Key>>(keys: I) -> Self {
        Self { keys: keys.into_iter().collect(), skipped: Vec::new() }
    }
}
