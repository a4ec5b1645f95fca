//! Stores that let a DPoP proof or a client assertion be used only once.

mod memory;
#[cfg(feature = "redis")]
mod redis;

use std::{pin::Pin, sync::Arc, time::Duration};

use jose_core::{BoxFuture, Error};

pub use self::memory::MemoryStore;
#[cfg(feature = "redis")]
pub use self::redis::RedisStore;

/// Remembers which DPoP proofs and client assertions have been used.
///
/// `ProofChecker` and `AssertionChecker` call it once for each proof or assertion, after its
/// signature and claims have passed. Pass a store to their `replay_store` method. Use
/// [`MemoryStore`] for one process and `RedisStore` for several, or implement this trait for your
/// own database.
///
/// An implementation must guarantee these things:
///
/// - Of any number of calls with the same entry, from any instance, at most one returns `true`.
/// - It keeps each entry for at least `lifetime`. If it is full, it returns an error and does not
///   evict entries.
/// - It returns `unavailable` if it cannot tell whether an entry is new. The request is then
///   refused.
///
/// ```
/// # use {jose_core::Error, jose_oauth::replay::ReplayStore, std::{pin::Pin, time::Duration}};
/// struct Database;
///
/// impl Database {
///     /// Inserts the row in one atomic step, and returns `false` if it is already there.
///     async fn insert_if_absent(&self, key: &[u8], lifetime: Duration) -> std::io::Result<bool> {
///         // …
/// #       Err(std::io::ErrorKind::NotConnected.into())
///     }
/// }
///
/// impl ReplayStore for Database {
///     fn first_use<'a>(
///         &'a self,
///         entry: &'a [u8; 32],
///         lifetime: Duration,
///     ) -> Pin<Box<dyn Future<Output = Result<bool, Error>> + Send + 'a>> {
///         Box::pin(async move {
///             let inserted = self.insert_if_absent(entry, lifetime).await;
///             inserted.map_err(|error| Error::new(jose_core::ErrorCode::Unavailable, error))
///         })
///     }
/// }
/// ```
pub trait ReplayStore: Send + Sync {
    /// Records `entry`, which is a hash, for `lifetime`. Returns `true` if it was not recorded
    /// already.
    fn first_use<'a>(
        &'a self,
        entry: &'a [u8; 32],
        lifetime: Duration,
    ) -> Pin<Box<dyn Future<Output = Result<bool, Error>> + Send + 'a>>;
}

impl<S: ReplayStore + ?Sized> ReplayStore for Arc<S> {
    fn first_use<'a>(
        &'a self,
        entry: &'a [u8; 32],
        lifetime: Duration,
    ) -> BoxFuture<'a, Result<bool, Error>> {
        S::first_use(self, entry, lifetime)
    }
}

/// Instances whose clocks differ by up to this much still agree on what has been used.
#[cfg(any(feature = "binding", feature = "profiles"))]
pub(crate) const MARGIN: Duration = Duration::from_secs(10);

/// Hashes the kind of thing, its owner and its `jti`. Stored entries depend on this layout.
#[cfg(any(feature = "binding", feature = "profiles"))]
pub(crate) fn entry(parts: [&str; 3]) -> [u8; 32] {
    use sha2::{Digest, Sha256};

    let add = |hash: Sha256, part: &&str| {
        hash.chain_update((part.len() as u64).to_be_bytes()).chain_update(part)
    };
    parts.iter().fold(Sha256::new(), add).finalize().into()
}
