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
        let mut keys = Vec::new();
        for entry in self.store.list()? {
            match known.keys().iter().find(|key| *key.entry() == entry) {
                Some(key) => keys.push(key.clone()),
                None => {
                    keys.extend(self.open_key(&entry).map_err(|error| unreadable(&entry, &error))?)
                }
            }
        }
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

    /// `None` for an entry that is not this ring's, or that has just been pruned.
    fn open_key(&self, entry: &Entry) -> Result<Option<RingKey>, Error> {
        let Some(slot) = Slot::parse(self.store.ring_name(), entry.name()).transpose()? else {
            return Ok(None);
        };
        match self.store.prepare(entry, slot.algorithm) {
            Err(_) if !self.store.list()?.iter().any(|it| it.name() == entry.name()) => Ok(None),
            pair => RingKey::new(entry.clone(), slot, pair?).map(Some),
        }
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
