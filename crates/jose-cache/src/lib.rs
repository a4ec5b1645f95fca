//! Remembers tokens whose signature is valid, so that a client's next request needs only a lookup.
//!
//! The cache wraps verifying keys and replaces only the signature check. Everything else still
//! happens on each use: the key must be in the key store, and the token must pass the policy.
//!
//! ```
//! # use jose_keys::{JwkSet, KeySet, backend::Backend};
//! # fn keys(jwks: &JwkSet, backend: impl Backend) -> KeySet {
//! let cache = jose_cache::TokenCache::new(16 << 20);
//! KeySet::new(jwks, &cache.backend(backend))
//! # }
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]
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

/// A size-limited cache of tokens whose signature has been verified. Clones share the same cache.
///
/// It keeps those tokens in memory. It never stores one whose signature check failed.
///
/// Use [`verifier`](Self::verifier) to add it to one key, or [`backend`](Self::backend) to add it
/// to every key of a key set.
///
/// ```
/// # use jose_core::{Claims, Error, Policy, Verifier};
/// # fn demo(key: impl Verifier, jwt: &str) -> Result<Claims, Error> {
/// let cache = jose_cache::TokenCache::new(16 << 20); // 16 MiB
/// let key = cache.verifier(key); // Keep this for all requests.
/// jose_core::verify(jwt, &key, &Policy::new())
/// # }
/// ```
#[derive(Clone)]
pub struct TokenCache(Arc<Shared>);

struct Shared {
    tokens: Cache<Entry<Box<[u8]>>, (), ByLength>,
    keys: AtomicU64,
    hits: AtomicU64,
    misses: AtomicU64,
}

/// The hits and misses of a [`TokenCache`] since it was created. The numbers never decrease.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheCounters {
    /// The number of times that a token was found in the cache, so that its signature was not
    /// checked again.
    pub hits: u64,
    /// The number of times that a token's signature had to be checked, whether or not it was valid.
    pub misses: u64,
}

impl TokenCache {
    /// Creates a cache that holds about `max_bytes` of tokens. When it is full, it evicts the
    /// tokens that are least likely to be used again.
    pub fn new(max_bytes: usize) -> Self {
        const USUAL_ENTRY: usize = 1024;
        let tokens =
            Cache::with_weighter((max_bytes / USUAL_ENTRY).max(1), max_bytes as u64, ByLength);
        let [keys, hits, misses] = Default::default();
        Self(Arc::new(Shared { tokens, keys, hits, misses }))
    }

    /// Wraps `key` so that the tokens it verifies are cached. Dropping the returned verifier
    /// removes those tokens from the cache.
    pub fn verifier<V: Verifier>(&self, key: V) -> CachedVerifier<V> {
        CachedVerifier {
            key,
            id: self.0.keys.fetch_add(1, Relaxed),
            used: AtomicBool::new(false),
            cache: self.clone(),
        }
    }

    /// Wraps `backend` so that every verifying key it prepares uses this cache. Use the result to
    /// build a key set, whether that comes from a file or from a server.
    pub fn backend<B: Backend>(&self, backend: B) -> CachedBackend<B> {
        CachedBackend { backend, cache: self.clone() }
    }

    /// Returns the numbers of hits and misses, to export as metrics.
    pub fn counters(&self) -> CacheCounters {
        CacheCounters { hits: self.0.hits.load(Relaxed), misses: self.0.misses.load(Relaxed) }
    }

    /// Returns the number of tokens in the cache.
    pub fn len(&self) -> usize {
        self.0.tokens.len()
    }

    /// Returns whether the cache holds no tokens.
    pub fn is_empty(&self) -> bool {
        self.0.tokens.is_empty()
    }
}

impl fmt::Debug for TokenCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenCache").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// A verifying key that looks in a [`TokenCache`] before it checks a signature.
/// [`TokenCache::verifier`] creates it.
///
/// Dropping it removes its tokens from the cache. Streamed payloads, certificates and CRLs are not
/// cached.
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

/// A backend whose verifying keys use a [`TokenCache`]. [`TokenCache::backend`] creates it.
///
/// Signing and key generation go straight to the wrapped backend.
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

/// A whole token, and the ID of the key that verified it.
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
        // A cached signature is a credential, so the time of the comparison must not reveal it.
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
