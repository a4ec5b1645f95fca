use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashSet},
    fmt,
    future::ready,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use jose_core::{BoxFuture, Error, ErrorCode};

use super::ReplayStore;

/// The first half of an entry's hash. A collision would only refuse a good request.
type Short = [u8; 16];

/// A replay store in this process's memory. It is the default.
///
/// It is not shared with other instances, and it forgets everything at a restart. When it is full,
/// it returns `unavailable` for new entries until old ones expire.
///
/// ```
/// let store = jose_oauth::replay::MemoryStore::with_capacity(2_000_000);
/// ```
pub struct MemoryStore {
    capacity: usize,
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    known: HashSet<Short>,
    by_expiry: BinaryHeap<Reverse<(Instant, Short)>>,
}

impl MemoryStore {
    /// Makes a store for up to 500,000 entries.
    pub fn new() -> Self {
        Self::with_capacity(500_000)
    }

    /// Makes a store for up to `capacity` entries. Memory is allocated as entries are added, at 50
    /// to 100 bytes each.
    pub fn with_capacity(capacity: usize) -> Self {
        Self { capacity, entries: Mutex::default() }
    }

    fn record(&self, entry: &[u8; 32], lifetime: Duration) -> Result<bool, Error> {
        let (short, now): (Short, _) = (std::array::from_fn(|at| entry[at]), Instant::now());
        let expiry = now.checked_add(lifetime).ok_or_else(|| {
            Error::new(ErrorCode::Usage, "the lifetime of an entry in the replay store is too long")
        })?;
        let mut entries = self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        while let Some(&Reverse((end, old))) = entries.by_expiry.peek()
            && end < now
        {
            entries.by_expiry.pop();
            entries.known.remove(&old);
        }
        if entries.known.len() >= self.capacity && !entries.known.contains(&short) {
            let message = format!("the replay store is full, with {} entries", self.capacity);
            return Err(Error::new(ErrorCode::Unavailable, message)
                .with_help("raise its capacity, or limit the rate of each client"));
        }
        let is_new = entries.known.insert(short);
        if is_new {
            entries.by_expiry.push(Reverse((expiry, short)));
        }
        Ok(is_new)
    }
}

impl ReplayStore for MemoryStore {
    fn first_use<'a>(
        &'a self,
        entry: &'a [u8; 32],
        lifetime: Duration,
    ) -> BoxFuture<'a, Result<bool, Error>> {
        Box::pin(ready(self.record(entry, lifetime)))
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStore").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
