use std::{fmt, sync::Arc};

use jose_core::{Error, ErrorCode, Header, Quoted};
use jose_keys::{
    SkippedKey,
    encryption::{Algorithm, BoundKey, Encryption, JwkSet, Key},
    key_index::{Group, Index},
};

use super::{
    decrypting::DecryptingKey,
    store::{DecrypterStore, only_fit},
};
use crate::provider::Backend;

/// A JWKS with every private key and secret prepared on a backend: a store to decrypt with.
///
/// A JWE's `kid` selects the key. A JWE without a `kid` gets the only key that fits its header. A
/// key without a `kid` is known by its thumbprint. Clones share the keys.
///
/// ```
/// # use {jose_core::Error, jose_jwe::{JwkSet, KeySet, backend::Backend}};
/// # fn open(text: &str, jwks: &str, backend: impl Backend + 'static) -> Result<Vec<u8>, Error> {
/// jose_jwe::decrypt(text, &KeySet::new(&JwkSet::parse(jwks)?, backend))
/// # }
/// ```
#[derive(Clone)]
pub struct KeySet(Arc<Index<DecryptingKey<dyn Backend>>>);

impl KeySet {
    /// Prepares each key for its `alg`, or else for the usual algorithm of its type.
    pub fn new(jwks: &JwkSet, backend: impl Backend + 'static) -> Self {
        Self::with_algorithms(jwks, Arc::new(backend), &[])
    }

    /// Accepts only `algorithms`, and prepares a key that has no `alg` for each of them that fits
    /// it. An empty list does what [`new`](Self::new) does.
    pub fn with_algorithms(
        jwks: &JwkSet,
        backend: Arc<dyn Backend>,
        algorithms: &[Algorithm],
    ) -> Self {
        let mut set = Index::new(jwks.skipped());
        // The source of each prepared key and the only `enc` that it allows, if it has one. They tell
        // a repeated key from a different one.
        let mut sources: Vec<(&Key, Option<Encryption>)> = Vec::new();
        for key in jwks.keys() {
            let (name, usual) = (
                key.key_id().map(String::from).or_else(|| key.thumbprint()),
                [key.default_algorithm()],
            );
            let wanted = if algorithms.is_empty() { &usual } else { algorithms };
            if !wanted.iter().any(|algorithm| key.fits(*algorithm)) {
                let reason = Error::new(ErrorCode::Key, "it fits none of the allowed algorithms");
                set.skip(name.clone(), reason);
            }
            for &algorithm in wanted.iter().filter(|algorithm| key.fits(**algorithm)) {
                let namesakes = name.as_deref().and_then(|name| set.group(Some(name)));
                let namesakes = namesakes.map_or(&[][..], |it| it.places(algorithm.name()));
                let only =
                    BoundKey::for_decrypting(key, algorithm).ok().and_then(|it| it.encryption());
                // Two keys that share a name and an `enc` would make a JWE ambiguous.
                let overlaps = |at: usize| sources[at].1.zip(only).is_none_or(|(a, b)| a == b);
                if namesakes.iter().any(|&at| sources[at].0.is_same(key) && overlaps(at)) {
                    continue;
                }
                match DecryptingKey::with_backend(Arc::clone(&backend), key, algorithm) {
                    Ok(prepared) => {
                        sources.push((key, only));
                        let is_same =
                            |at: usize| sources[at].0.is_same(key) && sources[at].1 == only;
                        set.insert(prepared, algorithm.name(), name.clone(), is_same);
                    }
                    Err(reason) => set.skip(name.clone(), reason),
                }
            }
        }
        Self(Arc::new(set))
    }

    /// Returns the keys that were left out, with the reasons. A JWE that asks for one of them gets
    /// that reason in its error.
    pub fn skipped(&self) -> &[SkippedKey] {
        self.0.skipped()
    }
}

impl DecrypterStore for KeySet {
    type Key = DecryptingKey<dyn Backend>;

    fn decrypter(&self, header: &Header) -> Result<&Self::Key, Error> {
        let (keys, skipped) = (self.0.keys(), self.0.skipped());
        if keys.is_empty() {
            let reason =
                skipped.first().map(|key| format!("; one was skipped: {}", key.reason().message()));
            let message =
                format!("the key set has no key that decrypts{}", reason.unwrap_or_default());
            return Err(Error::new(ErrorCode::Key, message));
        }
        let group = self.0.group(header.key_id());
        let fitting = group.map_or(&[][..], |it| it.places(header.algorithm().unwrap_or_default()));
        // With no key for this `alg`, any key will do: its refusal says what was expected.
        let other = group.and_then(Group::first).filter(|_| fitting.is_empty());
        only_fit(fitting.iter().chain(&other).map(|&at| &keys[at]), header).map_err(|error| {
            let Some(kid) = header.key_id() else { return error };
            let skipped = skipped.iter().find(|key| key.key_id() == Some(kid));
            let Some(reason) = skipped.map(SkippedKey::reason) else { return error };
            // What this build lacks is not the JWE's fault.
            let is_ours = matches!(reason.code(), ErrorCode::Unsupported | ErrorCode::Unavailable);
            let code = if is_ours { reason.code() } else { ErrorCode::UnknownKey };
            Error::new(
                code,
                format_args!("the key {} was skipped: {}", Quoted::new(kid), reason.message()),
            )
        })
    }
}

impl fmt::Debug for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeySet")
            .field("key_ids", &self.0.names().collect::<Vec<_>>())
            .field("skipped", &self.skipped())
            .finish()
    }
}
