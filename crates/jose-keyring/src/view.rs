//! One process's view of a store, kept fresh beside the signatures and never in their way.

use std::{
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use jose_core::{Error, ErrorCode, Quoted};
use parking_lot::{Mutex, MutexGuard, RwLock};

use crate::{
    key::RingKey,
    name::{self, Slot},
    schedule::Schedule,
    store::{Entry, Store},
};

pub(crate) struct View {
    pub(crate) store: Box<dyn Store>,
    /// Locked for writing only to swap it.
    pub(crate) schedule: RwLock<Schedule>,
    /// One reader of the store at a time, so that an older listing never replaces a newer.
    turn: Mutex<()>,
    /// Dropping it ends the thread.
    _alive: Sender<()>,
}

impl View {
    pub(crate) fn open(store: Box<dyn Store>, interval: Duration) -> Result<Arc<Self>, Error> {
        name::check_ring(store.ring_name())?;
        let (alive, dropped) = mpsc::channel();
        let view = Arc::new(Self {
            store,
            schedule: RwLock::default(),
            turn: Mutex::new(()),
            _alive: alive,
        });
        view.refresh(&view.take_turn())?;

        let weak = Arc::downgrade(&view);
        thread::Builder::new().name("jose-keyring".into()).spawn(move || {
            while dropped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout)
                && let Some(view) = weak.upgrade()
            {
                if let Err(error) = view.refresh(&view.take_turn()) {
                    tracing::warn!("the ring keeps the keys that it has: {error}");
                }
            }
        })?;
        Ok(view)
    }

    pub(crate) fn take_turn(&self) -> MutexGuard<'_, ()> {
        self.turn.lock()
    }

    /// Reads all of the ring, or changes nothing.
    pub(crate) fn refresh(&self, _turn: &MutexGuard<'_, ()>) -> Result<Schedule, Error> {
        let known = self.schedule.read().clone();
        let keys = self.read(known.keys().to_vec())?;
        // Pruning never does this; a volume that is not mounted does.
        if keys.is_empty() && !known.keys().is_empty() {
            return Err(Error::new(
                ErrorCode::KeyNotFound,
                "all of the ring's keys have vanished from its store",
            ));
        }
        let schedule = Schedule::new(keys)?;
        // The old keys are dropped after the lock, since closing one may call a module.
        let _old = std::mem::replace(&mut *self.schedule.write(), schedule.clone());
        Ok(schedule)
    }

    /// The keys of one listing. Those that are `open` already are not prepared again.
    fn read(&self, mut open: Vec<RingKey>) -> Result<Vec<RingKey>, Error> {
        let mut listing = self.store.list()?;
        let mut relistings = 0..listing.len();
        while let Some((entry, error)) =
            listing.iter().find_map(|entry| Some((entry, self.add(entry, &mut open).err()?)))
        {
            // Another process may have pruned the key since, or been still writing it.
            let newer = self.store.list()?;
            if newer.contains(entry) || relistings.next().is_none() {
                return Err(unreadable(entry, &error));
            }
            listing = newer;
        }
        let key_of = |entry| open.iter().find(|key| key.entry() == entry).cloned();
        Ok(listing.iter().filter_map(key_of).collect())
    }

    /// Opens the key, unless it is `open` or is not this ring's.
    fn add(&self, entry: &Entry, open: &mut Vec<RingKey>) -> Result<(), Error> {
        if !open.iter().any(|key| key.entry() == entry)
            && let Some(slot) = Slot::parse(self.store.ring_name(), entry.name()).transpose()?
        {
            open.push(RingKey::new(
                entry.clone(),
                slot,
                self.store.prepare(entry, slot.algorithm)?,
            )?);
        }
        Ok(())
    }
}

fn unreadable(entry: &Entry, cause: &Error) -> Error {
    let name = Quoted::whole(entry.name());
    let error = Error::new(
        cause.code(),
        format_args!("the ring's key {name} cannot be used: {}", cause.message()),
    );
    cause.help().into_iter().fold(error, Error::with_help)
}
