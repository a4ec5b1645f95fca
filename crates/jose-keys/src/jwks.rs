use std::collections::HashSet;

use jose_core::Error;

use crate::{
    error::{check_size, key_error},
    format::{self, Form, Material, jwk_read},
    key::{Key, PublicKey},
    options::KeyOptions,
};

/// A JWKS document (RFC 7517 §5), as data. [`KeySet`](crate::KeySet) prepares one for verifying.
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
    /// Reads a JWKS. A member that is unknown, broken, weak or for encryption is
    /// [skipped](Self::skipped) and spoils nothing.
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
        Self::read(bytes.as_ref(), options, |jwk| jwk.key(options))
    }

    /// Reads a JWKS that anyone can download. Secrets and private keys in it are skipped too, since
    /// anyone could sign with them.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_published(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(bytes.as_ref(), options, |jwk| match jwk.has_secret() {
            true => Err(key_error("its secret part has been published")),
            false => jwk.key(options),
        })
    }

    /// The usable keys.
    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// The members that were left out, and why. After the first 100, only those that have a `kid`.
    pub fn skipped(&self) -> &[SkippedKey] {
        &self.skipped
    }

    /// Records a key that its source had to leave out.
    #[doc(hidden)]
    pub fn skip(&mut self, reason: Error) {
        self.skipped.push(SkippedKey { key_id: None, reason });
    }

    /// The document to publish: public keys only, each once, with `kid`, `alg` and `use`.
    pub fn to_json(&self) -> String {
        let mut seen = HashSet::new();
        let jwks = self.keys.iter().filter_map(Key::public_key).map(PublicKey::to_jwk);
        let unique: Vec<String> = jwks.filter(|jwk| seen.insert(jwk.clone())).collect();
        format!(r#"{{"keys":[{}]}}"#, unique.join(","))
    }

    fn read(
        bytes: &[u8],
        options: &KeyOptions,
        load: impl Fn(&jwk_read::Jwk<'_>) -> Result<Material, Error>,
    ) -> Result<Self, Error> {
        check_size("JWKS", bytes, options.limits.jwks_bytes)?;
        let text = match format::detect(bytes) {
            Some(Form::Json(text)) => text,
            Some(_) => {
                return Err(
                    key_error("this is a single key, not a JWKS").with_help("load it as a key")
                );
            }
            None => {
                return Err(key_error(
                    "the JWKS is empty, does not start with `{`, or is not Unicode",
                ));
            }
        };
        let mut set = Self::default();
        for member in jwk_read::members(&text, options)? {
            let jwk = jwk_read::Jwk::new(member);
            match jwk.as_ref().map_err(Error::clone).and_then(&load) {
                Ok(key) => set.keys.push(Key::new(key, options)),
                Err(reason) => {
                    let key_id = jwk.and_then(|jwk| jwk.key_id()).unwrap_or_default();
                    // No token can ask for a nameless one, and its reason is far larger than `0,`.
                    if key_id.is_some() || set.skipped.len() < 100 {
                        set.skipped.push(SkippedKey { key_id, reason });
                    }
                }
            }
        }
        Ok(set)
    }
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

/// A member of a JWKS that cannot be used.
#[derive(Clone, Debug)]
pub struct SkippedKey {
    pub(crate) key_id: Option<String>,
    pub(crate) reason: Error,
}

impl SkippedKey {
    /// Its `kid`, if it has a readable one.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// The error that loading it alone would give.
    pub fn reason(&self) -> &Error {
        &self.reason
    }
}
