//! Remembers signatures that have held, so that a client's next request costs a look-up.
//!
//! The cache wraps keys and stands in for the signature check alone. Everything else still happens
//! on each use: the key must be in the store, and the token must pass the policy.
//!
//! ```
//! # use jose_keys::{JwkSet, KeySet, backend::Backend};
//! # fn keys(jwks: &JwkSet, backend: impl Backend) -> KeySet {
//! let cache = jose_cache::TokenCache::new(16 << 20);
//! KeySet::new(jwks, &cache.backend(backend))
//! # }
//! ```

#![forbid(unsafe_code)]

use std::{
    fmt,
    hash::{Hash, Hasher},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use jose_core::{Algorithm, Error, Signer, Verifier, VerifyStream};
use jose_keys::{
    Sensitive,
    backend::{Backend, BoundKey, KeyKind},
};
use quick_cache::{Equivalent, Weighter, sync::Cache};
use subtle::ConstantTimeEq;

/// The first byte of a certificate or a CRL. No JSON header begins with it in base64url.
const DER_SEQUENCE: u8 = 0x30;

/// A bounded cache of tokens whose signature has held. Clones share it.
///
/// It keeps those tokens in memory, and never one that failed.
#[derive(Clone)]
pub struct TokenCache(Arc<Shared>);

struct Shared {
    tokens: Cache<Entry<Box<[u8]>>, (), ByLength>,
    keys: AtomicU64,
    hits: AtomicU64,
    misses: AtomicU64,
}

/// What a [`TokenCache`] has done since it was made. Each number only grows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheCounters {
    /// Tokens that were found in the cache, so that their signature was not checked again.
    pub hits: u64,
    /// Tokens whose signature had to be checked, whether or not it held.
    pub misses: u64,
}

impl TokenCache {
    /// A cache of about `max_bytes`. When it is full, the least useful tokens go.
    pub fn new(max_bytes: usize) -> Self {
        const USUAL_ENTRY: usize = 1024;
        let tokens =
            Cache::with_weighter((max_bytes / USUAL_ENTRY).max(1), max_bytes as u64, ByLength);
        let [keys, hits, misses] = Default::default();
        Self(Arc::new(Shared { tokens, keys, hits, misses }))
    }

    /// Caches the tokens that `key` verifies, until the result is dropped.
    pub fn verifier<V: Verifier>(&self, key: V) -> CachedVerifier<V> {
        CachedVerifier {
            key,
            id: self.0.keys.fetch_add(1, Relaxed),
            used: AtomicBool::new(false),
            cache: self.clone(),
        }
    }

    /// Caches for every key that `backend` prepares, in a key set from a file or from a server.
    pub fn backend<B: Backend>(&self, backend: B) -> CachedBackend<B> {
        CachedBackend { backend, cache: self.clone() }
    }

    /// Returns the numbers of hits and misses, to export as metrics.
    pub fn counters(&self) -> CacheCounters {
        CacheCounters { hits: self.0.hits.load(Relaxed), misses: self.0.misses.load(Relaxed) }
    }

    /// The number of tokens held.
    pub fn len(&self) -> usize {
        self.0.tokens.len()
    }

    /// Whether no token is held.
    pub fn is_empty(&self) -> bool {
        self.0.tokens.is_empty()
    }
}

impl fmt::Debug for TokenCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenCache").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// A key in front of a [`TokenCache`]. Dropping it removes its tokens.
#[derive(Debug)]
pub struct CachedVerifier<V> {
    key: V,
    id: u64,
    used: AtomicBool,
    cache: TokenCache,
}

impl<V: Verifier> Verifier for CachedVerifier<V> {
    fn algorithm(&self) -> Algorithm {
        self.key.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.key.key_id()
    }

    fn key_issuer(&self) -> Option<&str> {
        self.key.key_issuer()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        // A `ChainStore` also checks certificates and CRLs here, each with a key that it drops at
        // once. Caching those would cost a scan of the whole cache at every drop.
        if message.first() == Some(&DER_SEQUENCE) {
            return self.key.verify(message, signature);
        }
        let Shared { tokens, hits, misses, .. } = &*self.cache.0;
        if tokens.get(&Probe(Entry { key: self.id, message, signature })).is_some() {
            hits.fetch_add(1, Relaxed);
        } else {
            misses.fetch_add(1, Relaxed);
            self.key.verify(message, signature)?;
            self.used.store(true, Relaxed);
            tokens.insert(
                Entry { key: self.id, message: message.into(), signature: signature.into() },
                (),
            );
        }
        Ok(())
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        self.key.verify_stream()
    }
}

impl<V> Drop for CachedVerifier<V> {
    fn drop(&mut self) {
        if *self.used.get_mut() {
            self.cache.0.tokens.retain(|entry, ()| entry.key != self.id);
        }
    }
}

/// A backend whose verifying keys are in front of a [`TokenCache`].
#[derive(Clone, Debug)]
pub struct CachedBackend<B> {
    backend: B,
    cache: TokenCache,
}

impl<B: Backend> Backend for CachedBackend<B> {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        self.backend.signer(key)
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        Ok(Box::new(self.cache.verifier(self.backend.verifier(key)?)))
    }

    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        self.backend.generate_key(kind)
    }
}

/// A whole token, and the key under which it held.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Entry<Bytes> {
    key: u64,
    message: Bytes,
    signature: Bytes,
}

/// An entry to look for, without a copy of the token.
struct Probe<'a>(Entry<&'a [u8]>);

impl Hash for Probe<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl Equivalent<Entry<Box<[u8]>>> for Probe<'_> {
    fn equivalent(&self, entry: &Entry<Box<[u8]>>) -> bool {
        // A held signature is a credential, so timing must not spell it out.
        self.0.key == entry.key
            && *self.0.message == *entry.message
            && self.0.signature.ct_eq(&entry.signature).into()
    }
}

#[derive(Clone)]
struct ByLength;

impl Weighter<Entry<Box<[u8]>>, ()> for ByLength {
    fn weight(&self, entry: &Entry<Box<[u8]>>, (): &()) -> u64 {
        const BOOKKEEPING: usize = 128;
        (entry.message.len() + entry.signature.len() + BOOKKEEPING) as u64
    }
}
