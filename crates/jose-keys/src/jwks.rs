use std::collections::HashSet;

use jose_core::{Error, ErrorCode, Quoted};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::Value;
use zeroize::Zeroizing;

use crate::{
    format::set::{self, Source},
    key::{Key, KeyRef, PublicKey},
    options::KeyOptions,
};

/// A JWKS document (RFC 7517 §5): a list of signing keys to read or to publish.
///
/// To verify tokens with these keys, prepare them as a [`KeySet`](crate::KeySet).
///
/// ```
/// use jose_keys::{JwkSet, PrivateKey};
///
/// let key = PrivateKey::generate(jose_core::Algorithm::Es256)?;
/// let published = JwkSet::from_iter([key.public_key().clone()]).to_json();
/// assert_eq!(JwkSet::parse(&published)?.keys().len(), 1);
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct JwkSet {
    keys: Vec<Key>,
    skipped: Vec<SkippedKey>,
}

impl JwkSet {
    /// Reads a JWKS, a single JWK, a JSON map from `kid` to PEM, or a file of several public keys
    /// or certificates.
    ///
    /// A key that is of an unknown type, broken, weak or meant for encryption is
    /// [skipped](Self::skipped). The other keys can still be used.
    ///
    /// # Errors
    ///
    /// Returns `key` if the document as a whole is in none of these formats, or is larger than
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
    /// could sign with them.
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
        let named = self
            .keys
            .iter()
            .filter(|key| KeyRef::from(*key).effective_id().as_deref() == Some(key_id));
        choose(named, key_id, &self.skipped, |key| matches!(key, Key::Public(_)), Key::is_same)
    }

    /// Returns the keys that were skipped, each with the reason. Once the list has 100 entries,
    /// further keys are recorded only if they have a `kid`.
    pub fn skipped(&self) -> &[SkippedKey] {
        &self.skipped
    }

    /// Records a key that its source had to leave out.
    #[doc(hidden)]
    pub fn skip(&mut self, reason: Error) {
        self.skipped.push(SkippedKey { key_id: None, reason });
    }

    /// Returns the JWKS document to publish. It lists each public key once, with its `kid`, `alg`
    /// and `use`. It never contains a secret or a private key.
    pub fn to_json(&self) -> String {
        document(self.jwks())
    }

    /// Checks that a reader with these limits would accept the output of
    /// [`to_json`](Self::to_json). Call it before you publish a set that can grow.
    ///
    /// # Errors
    ///
    /// Returns `too_large` if the document is larger than
    /// [`Limits::jwks_bytes`](jose_core::Limits::jwks_bytes).
    pub fn check_limits(&self, limits: &jose_core::Limits) -> Result<(), Error> {
        let (size, limit) = (self.to_json().len(), limits.jwks_bytes);
        if size <= limit {
            return Ok(());
        }
        let message = format!("the key set has {size} bytes, and readers refuse one over {limit}");
        Err(Error::new(jose_core::ErrorCode::TooLarge, message))
    }

    pub(crate) fn jwks(&self) -> impl Iterator<Item = String> {
        self.keys.iter().filter_map(Key::public_key).map(PublicKey::to_jwk)
    }

    fn read(bytes: &[u8], source: Source, options: &KeyOptions) -> Result<Self, Error> {
        let mut jwks = Self::default();
        set::parse(bytes, source, options, |key_id, member| match member {
            Ok(key) => jwks.keys.push(Key::new(key, options)),
            Err(reason) => SkippedKey { key_id, reason }.add_to(&mut jwks.skipped),
        })?;
        Ok(jwks)
    }
}

/// Writes the same document as [`JwkSet::to_json`], so it never writes a secret or a private key.
impl Serialize for JwkSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let document: Value = serde_json::from_str(&self.to_json()).map_err(ser::Error::custom)?;
        document.serialize(serializer)
    }
}

/// Reads a document as [`JwkSet::parse`] does. It may also be a string that holds the document.
impl<'de> Deserialize<'de> for JwkSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Zeroizing::new(match Value::deserialize(deserializer)? {
            Value::String(text) => text,
            document => document.to_string(),
        });
        Self::parse(text.as_bytes()).map_err(de::Error::custom)
    }
}

pub(crate) fn document(jwks: impl Iterator<Item = String>) -> String {
    let mut seen = HashSet::new();
    let unique: Vec<String> = jwks.filter(|jwk| seen.insert(jwk.clone())).collect();
    format!(r#"{{"keys":[{}]}}"#, unique.join(","))
}

impl<K: Into<Key>> Extend<K> for JwkSet {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        self.keys.extend(keys.into_iter().map(K::into));
    }
}

impl<K: Into<Key>> FromIterator<K> for JwkSet {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self { keys: keys.into_iter().map(K::into).collect(), skipped: Vec::new() }
    }
}

/// A key that was left out of a key set because it cannot be used.
#[derive(Clone, Debug)]
pub struct SkippedKey {
    pub(crate) key_id: Option<String>,
    pub(crate) reason: Error,
}

impl SkippedKey {
    /// Creates the record for a key that a set has to leave out.
    #[doc(hidden)]
    pub fn new(key_id: Option<String>, reason: Error) -> Self {
        Self { key_id, reason }
    }

    /// Returns the key's `kid`, if it has one that could be read.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Returns the error that explains why the key was skipped.
    pub fn reason(&self) -> &Error {
        &self.reason
    }

    /// Returns the error that explains why no usable key has the ID `key_id`.
    pub(crate) fn explain(skipped: &[Self], key_id: &str) -> Error {
        match skipped.iter().find(|key| key.key_id() == Some(key_id)) {
            Some(key) => key.reason.clone(),
            None => Error::new(
                ErrorCode::KeyNotFound,
                format_args!("no key in the set has the `kid` {}", Quoted::new(key_id)),
            ),
        }
    }

    pub(crate) fn add_to(self, skipped: &mut Vec<Self>) {
        // A token cannot ask for a key without a `kid`, so its reason is not needed. The cap saves
        // memory: a junk member such as `0,` takes two bytes, and its error far more.
        if self.key_id.is_some() || skipped.len() < 100 {
            skipped.push(self);
        }
    }
}

/// Returns the one key in `named`, which are the keys with the ID `key_id`. If both halves of the
/// key are there, the private one is chosen.
pub(crate) fn choose<'a, K>(
    mut named: impl Iterator<Item = &'a K> + Clone,
    key_id: &str,
    skipped: &[SkippedKey],
    is_public: fn(&K) -> bool,
    is_same: fn(&K, &K) -> bool,
) -> Result<&'a K, Error> {
    let best = named.clone().min_by_key(|key| is_public(key));
    let best = best.ok_or_else(|| SkippedKey::explain(skipped, key_id))?;
    match named.all(|other| is_same(other, best)) {
        true => Ok(best),
        false => Err(Error::new(
            ErrorCode::AmbiguousKey,
            format_args!("different keys have the `kid` {}", Quoted::new(key_id)),
        )),
    }
}
