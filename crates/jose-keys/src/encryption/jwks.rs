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

/// The encryption keys of a JWKS document. To read the signing keys of the same document, use
/// [`jose_keys::JwkSet`](crate::JwkSet).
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
    /// Reads a key set in any format that [`jose_keys::JwkSet::parse`](crate::JwkSet::parse)
    /// accepts.
    ///
    /// A key that is of an unknown type, broken, weak or meant for signing is
    /// [skipped](Self::skipped). The other keys can still be used.
    ///
    /// # Errors
    ///
    /// Returns `key` if the document as a whole is not a key set, or is larger than
    /// [`Limits::jwks_bytes`](jose_core::Limits::jwks_bytes).
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), but `options` can allow weak keys or change the limits.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse).
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(bytes.as_ref(), Source::Own, options)
    }

    /// Reads a JWKS that anyone can download.
    ///
    /// Unlike [`parse`](Self::parse), this also skips secrets and private keys, because anyone
    /// could decrypt with them.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse).
    pub fn parse_published(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(bytes.as_ref(), Source::Published, options)
    }

    /// Returns the keys that were not skipped.
    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// Returns the key whose `kid` is `key_id`. A key without a `kid` is found by its thumbprint.
    /// If the set has both halves of the key, this returns the private one.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if no key has this ID, and `ambiguous_key` if different keys share
    /// it. If the key was skipped, returns the error for which it was skipped.
    pub fn get(&self, key_id: &str) -> Result<&Key, Error> {
        let named = self.keys.iter().filter(|key| key.effective_id().as_deref() == Some(key_id));
        let is_public = |key: &Key| matches!(key.content, Content::Public(_));
        jwks::choose(named, key_id, &self.skipped, is_public, Key::is_same)
    }

    /// Returns the key to encrypt to, if there is one clear choice: the set's only key, or its only
    /// key that has an `alg`.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if the set has no usable key, and `ambiguous_key` if there are
    /// several candidates.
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

    /// Returns the keys that were skipped, each with the reason. Once the list has 100 entries,
    /// further keys are recorded only if they have a `kid`.
    pub fn skipped(&self) -> &[SkippedKey] {
        &self.skipped
    }

    /// Returns the JWKS document to publish. It lists each public key once, with its `kid`, `alg`
    /// and `use`. It never contains a secret or a private key.
    pub fn to_json(&self) -> String {
        self.to_json_with(&crate::JwkSet::default())
    }

    /// Like [`to_json`](Self::to_json), but the document also lists the public keys of `signing`.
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
