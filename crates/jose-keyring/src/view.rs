//! One process's view of a store. A thread keeps it fresh, and no signature waits for that thread.

use std::{
    any::Any,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError, SyncSender},
    },
    thread,
};

use jose_core::{Error, ErrorCode, NumericDate, Quoted};
use parking_lot::{Mutex, MutexGuard, RwLock};

use crate::{
    key::RingKey,
    name::{self, Slot},
    options::Options,
    schedule::{Schedule, State},
    store::{Entry, Store},
};

/// How well a [`Ring`](crate::Ring) is following its store. Export it, and raise an alarm when
/// `last_success` is older than a few refresh intervals: such a ring may miss a revocation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Health {
    /// When the ring last read all of its keys.
    pub last_success: Option<NumericDate>,
    /// Why the latest refresh failed. It is `None` if that refresh succeeded.
    pub last_error: Option<Error>,
    /// Names in the store that nearly follow the ring's format, such as `…-ES256.pem`. The ring
    /// never uses or destroys them.
    pub ignored: Vec<String>,
}

pub(crate) trait AnyStore: Store + Any {}

impl<S: Store> AnyStore for S {}

pub(crate) struct View {
    pub(crate) store: Box<dyn AnyStore>,
    pub(crate) options: Options,
    /// Locked for writing only to swap it.
    pub(crate) current: RwLock<Snapshot>,
    pub(crate) health: Mutex<Health>,
    /// One reader of the store at a time, so that an older listing never replaces a newer.
    turn: Mutex<()>,
    /// Sending wakes the thread, and dropping this ends it.
    wake: Arc<SyncSender<()>>,
}

/// What one listing of the store showed.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub(crate) schedule: Schedule,
    pub(crate) unusable: Vec<Unusable>,
    /// Keys that had already retired when another key became unusable. They must not sign again
    /// just because that key is missing from the schedule.
    pub(crate) retired: Vec<Entry>,
    /// Grows whenever the set of keys changes.
    pub(crate) generation: u64,
    has_had_keys: bool,
}

/// A key of the ring that this process cannot use.
#[derive(Clone)]
pub(crate) struct Unusable {
    pub(crate) entry: Entry,
    /// The key, if it loaded and only has another key's `kid`.
    pub(crate) key: Option<RingKey>,
    pub(crate) error: Error,
}

impl Snapshot {
    /// Fails unless this is the whole ring.
    pub(crate) fn check_whole(&self) -> Result<(), Error> {
        match self.unusable.first() {
            Some(unusable) => Err(unusable.error.clone()),
            // Pruning never empties a ring, but a volume that is not mounted looks empty.
            None if self.has_had_keys && self.schedule.keys().is_empty() => Err(Error::new(
                ErrorCode::KeyNotFound,
                "all of the ring's keys have vanished from its store",
            )),
            None => Ok(()),
        }
    }
}

impl View {
    pub(crate) fn open(store: Box<dyn AnyStore>, options: &Options) -> Result<Arc<Self>, Error> {
        name::check_ring(store.ring_name())?;
        let (wake, woken) = mpsc::sync_channel(1);
        let view = Arc::new(Self {
            store,
            options: options.clone(),
            current: RwLock::default(),
            health: Mutex::default(),
            turn: Mutex::new(()),
            wake: Arc::new(wake),
        });
        let first = view.look(&view.take_turn())?;
        if !options.allow_unreadable {
            first.check_whole()?;
        }

        let (weak, interval) = (Arc::downgrade(&view), options.refresh_interval);
        thread::Builder::new().name("jose-keyring".into()).spawn(move || {
            while woken.recv_timeout(interval) != Err(RecvTimeoutError::Disconnected)
                && let Some(view) = weak.upgrade()
            {
                if let Err(error) = view.refresh(&view.take_turn()) {
                    tracing::warn!("the ring could not be refreshed in full: {error}");
                }
            }
        })?;
        Ok(view)
    }

    pub(crate) fn take_turn(&self) -> MutexGuard<'_, ()> {
        self.turn.lock()
    }

    /// Like [`look`](Self::look), and fails unless the whole ring was read.
    pub(crate) fn refresh(&self, turn: &MutexGuard<'_, ()>) -> Result<Schedule, Error> {
        let snapshot = self.look(turn)?;
        snapshot.check_whole().map(|()| snapshot.schedule)
    }

    /// Follows the store as far as it can be read. Only a failed listing changes nothing, so one
    /// damaged key cannot keep a revoked key in use.
    pub(crate) fn look(&self, _turn: &MutexGuard<'_, ()>) -> Result<Snapshot, Error> {
        let (old, now) = (self.current.read().clone(), self.options.now());
        let (keys, unusable) = self
            .read(old.schedule.keys().to_vec())
            .inspect_err(|error| self.health.lock().last_error = Some(error.clone()))?;
        let mut retired = Vec::new();
        if !unusable.is_empty() {
            let was_retired = |(key, state): &(RingKey, State)| {
                *state == State::Retired || old.retired.contains(key.entry())
            };
            let states = old.schedule.states(now).into_iter();
            retired.extend(states.filter(was_retired).map(|(key, _)| key.entry().clone()));
        }
        let has_had_keys = old.has_had_keys || !keys.is_empty();
        let schedule = Schedule::new(keys);
        let is_same = schedule.keys().iter().map(RingKey::entry).eq(old
            .schedule
            .keys()
            .iter()
            .map(RingKey::entry));
        let generation = old.generation + u64::from(!is_same);
        let new = Snapshot { schedule, unusable, retired, generation, has_had_keys };
        // `old` outlives the lock, since closing a key may call a module.
        *self.current.write() = new.clone();

        let mut health = self.health.lock();
        health.last_error = new.check_whole().err();
        if health.last_error.is_none() {
            health.last_success = Some(now);
        }
        Ok(new)
    }

    /// The keys of one listing. Those that are `open` already are not prepared again.
    fn read(&self, mut open: Vec<RingKey>) -> Result<(Vec<RingKey>, Vec<Unusable>), Error> {
        let mut listing = self.store.list()?;
        let mut relistings = 0..listing.len();
        let mut unusable = loop {
            let failures = listing.iter().filter_map(|entry| self.add(entry, &mut open).err());
            let failures: Vec<Unusable> = failures.collect();
            if failures.is_empty() || relistings.next().is_none() {
                break failures;
            }
            // Another process may have pruned the key since, or been still writing it.
            match self.store.list() {
                Ok(newer) if !failures.iter().all(|it| newer.contains(&it.entry)) => {
                    listing = newer
                }
                _ => break failures,
            }
        };
        self.note_near_misses(&listing);

        // In the order of opening, so that a key in use is never displaced by a newcomer.
        let mut keys: Vec<RingKey> = Vec::new();
        for key in open.into_iter().filter(|key| listing.contains(key.entry())) {
            let clashes =
                |it: &&RingKey| it.key_id() == key.key_id() && !it.is_same_key(&key.public_key());
            match keys.iter().find(clashes) {
                Some(other) => unusable.push(Unusable {
                    entry: key.entry().clone(),
                    error: same_kid(other, &key),
                    key: Some(key),
                }),
                None => keys.push(key),
            }
        }
        Ok((keys, unusable))
    }

    /// Opens the key, unless it is `open` or is not this ring's.
    fn add(&self, entry: &Entry, open: &mut Vec<RingKey>) -> Result<(), Unusable> {
        if !open.iter().any(|key| key.entry() == entry)
            && let Some(slot) = Slot::parse(self.store.ring_name(), entry.name())
        {
            let key = slot.and_then(|slot| {
                let pair = self.store.prepare(entry, slot.algorithm)?;
                RingKey::new(entry.clone(), slot, pair, Arc::downgrade(&self.wake))
            });
            open.push(key.map_err(|cause| unreadable(entry, &cause))?);
        }
        Ok(())
    }

    fn note_near_misses(&self, listing: &[Entry]) {
        let ring = self.store.ring_name();
        let is_near = |it: &&str| Slot::parse(ring, it).is_none() && name::is_near_miss(ring, it);
        let mut ignored: Vec<String> =
            listing.iter().map(Entry::name).filter(is_near).map(String::from).collect();
        ignored.sort();
        let known = std::mem::replace(&mut self.health.lock().ignored, ignored.clone());
        for name in ignored.iter().filter(|name| !known.contains(name)) {
            tracing::warn!(
                "the ring ignores {}, which is not named like a key",
                Quoted::whole(name)
            );
        }
    }
}

/// Verifiers would refuse the tokens of both.
fn same_kid(a: &RingKey, b: &RingKey) -> Error {
    let [a, b] = [a, b].map(|key| Quoted::whole(key.name()));
    let message = format!("the ring's keys {a} and {b} differ, and have the same `kid`");
    Error::new(ErrorCode::AmbiguousKey, message)
}

fn unreadable(entry: &Entry, cause: &Error) -> Unusable {
    let name = Quoted::whole(entry.name());
    let message = format!("the ring's key {name} cannot be used: {}", cause.message());
    let error = cause.help().into_iter().fold(Error::new(cause.code(), message), Error::with_help);
    Unusable { entry: entry.clone(), key: None, error }
}
