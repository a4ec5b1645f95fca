//! A bounded pool of sessions, first come first served.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Weak},
    time::{Duration, Instant},
};

use cryptoki::error::RvError;
use cryptoki_sys::CK_FLAGS;
use parking_lot::{Condvar, Mutex};

use super::site::Site;
use crate::sys::{self, Fault, Handle, Session, Slot};

/// How long the pool stops growing after the device has said that it has no more sessions.
const FULL_PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub(crate) struct Connection {
    pub(crate) slot: Slot,
    /// A session that does no work and only keeps the login, which would end with the device's last
    /// session. A device with room for only one session has no anchor.
    pub(crate) anchor: Option<Session>,
    pub(super) flags: CK_FLAGS,
    pub(super) epoch: u64,
}

pub(super) struct Pool {
    pub(super) state: Mutex<State>,
    pub(super) wanted: usize,
    changed: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) idle: Vec<Worker>,
    /// Sessions in the middle of a stream. They stay here so that recovery can close them.
    pub(super) parked: HashMap<u64, Worker>,
    /// Sessions whose stream was dropped. The next operation closes them, under the proper locks.
    pub(super) abandoned: Vec<Session>,
    /// Sessions that are idle, parked, abandoned, lent or being opened.
    pub(super) open: usize,
    pub(super) limit: usize,
    /// The device had no room for a session beside the anchor.
    pub(super) needs_anchor: bool,
    full_until: Option<Instant>,
    queue: VecDeque<u64>,
    tickets: u64,
}

/// A session, with the handles that it has proven. On some HSMs a handle is good in one session only.
pub(crate) struct Worker {
    pub(super) session: Session,
    handles: Vec<(Weak<()>, Handle)>,
    /// Set by an operation that has left a stream open on this session.
    pub(super) park_as: Option<u64>,
}

impl Worker {
    pub(super) fn new(session: Session) -> Self {
        Self { session, handles: Vec::new(), park_as: None }
    }

    pub(crate) fn handle(&self, key: &Arc<()>) -> Option<Handle> {
        self.handles
            .iter()
            .find(|(known, _)| known.as_ptr() == Arc::as_ptr(key))
            .map(|(_, handle)| *handle)
    }

    pub(super) fn forget_handles(&mut self) {
        self.handles.clear();
    }

    pub(crate) fn remember(&mut self, key: &Arc<()>, handle: Handle) {
        self.handles
            .retain(|(known, _)| known.strong_count() > 0 && known.as_ptr() != Arc::as_ptr(key));
        self.handles.push((Arc::downgrade(key), handle));
    }
}

impl Pool {
    pub(super) fn new(wanted: usize) -> Self {
        Self { state: Mutex::default(), wanted, changed: Condvar::new() }
    }

    pub(super) fn ticket(&self) -> u64 {
        self.state.lock().ticket()
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.state.lock());
        self.changed.notify_all();
        result
    }

    pub(super) fn take<'a>(
        &'a self,
        site: &'a Site,
        connection: Connection,
        deadline: Instant,
    ) -> Result<Taken<'a>, Fault> {
        loop {
            match self.wait_turn(site, deadline)? {
                Turn::Idle(worker) => return Ok(Taken::new(self, site, worker)),
                Turn::MayOpen(old) => site.close_sessions(old),
            }
            let outcome = site.open_session(connection.slot, connection.flags);
            if let Ok(session) = outcome {
                return Ok(Taken::new(self, site, Worker::new(session)));
            }
            // The real limit can be lower than the stated one, and other programs count too.
            let is_full = sys::rv(&outcome) == Some(RvError::SessionCount);
            let others_will_return = self.update(|state| {
                state.open -= 1;
                state.full_until = is_full.then(|| Instant::now() + FULL_PAUSE);
                state.needs_anchor = is_full && state.open == 0;
                is_full && state.open > 0
            });
            if !others_will_return {
                outcome?;
            }
        }
    }

    fn wait_turn(&self, site: &Site, deadline: Instant) -> Result<Turn, Fault> {
        let mut state = self.state.lock();
        if state.queue.is_empty()
            && let Some(turn) = state.turn()
        {
            return Ok(turn);
        }
        site.tally.waits.add();
        tracing::debug!(token = %site.label(), ahead = state.queue.len(), "waiting for a session");
        let ticket = state.ticket();
        state.queue.push_back(ticket);
        let turn = loop {
            let turn = if state.queue.front() == Some(&ticket) { state.turn() } else { None };
            if turn.is_some() || self.changed.wait_until(&mut state, deadline).timed_out() {
                break turn;
            }
        };
        state.queue.retain(|waiting| *waiting != ticket);
        drop(state);
        self.changed.notify_all();
        turn.ok_or_else(|| site.timed_out().into())
    }
}

/// What a waiting thread is given.
enum Turn {
    Idle(Worker),
    /// Leave to open a session, after closing this abandoned one if there is one. Before PKCS#11
    /// 3.0, only closing a session cancels its operation.
    MayOpen(Option<Session>),
}

impl State {
    fn ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    fn turn(&mut self) -> Option<Turn> {
        let replace = self.abandoned.pop().map(|session| Turn::MayOpen(Some(session)));
        replace.or_else(|| self.idle.pop().map(Turn::Idle)).or_else(|| {
            let paused =
                self.open > 0 && self.full_until.is_some_and(|until| Instant::now() < until);
            (self.open < self.limit && !paused).then(|| {
                self.open += 1;
                Turn::MayOpen(None)
            })
        })
    }
}

/// A session that was taken from the pool. It is closed if its operation panics or does not end
/// cleanly.
pub(super) struct Taken<'a> {
    pool: &'a Pool,
    site: &'a Site,
    worker: Worker,
    is_clean: bool,
}

impl<'a> Taken<'a> {
    pub(super) fn new(pool: &'a Pool, site: &'a Site, worker: Worker) -> Self {
        Self { pool, site, worker, is_clean: false }
    }

    pub(super) fn lend<T>(
        mut self,
        operation: impl FnOnce(&mut Worker) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let outcome = operation(&mut self.worker);
        self.is_clean = matches!(outcome, Ok(_) | Err(Fault::Refused(_)));
        outcome
    }
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let mut worker = std::mem::replace(&mut self.worker, Worker::new(0));
        if !self.is_clean {
            self.site.close_sessions([worker.session]);
        }
        self.pool.update(|state| match (self.is_clean, worker.park_as.take()) {
            (false, _) => state.open -= 1,
            (true, Some(ticket)) => _ = state.parked.insert(ticket, worker),
            (true, None) => state.idle.push(worker),
        });
    }
}
