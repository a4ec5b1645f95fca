//! A token that this process holds: its sessions, its login and its recovery.
//!
//! Locks are taken in this order: `link`, the module's own, then `pool` or `credentials`.
//! Operations share `link`. Recovery holds it alone, so no thread is ever left with a handle from
//! before a recovery, whose number may since have been given to another session or key.

mod login;
mod pool;
mod recovery;
mod stream;

use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use cryptoki_sys::{CK_FLAGS, CKF_RW_SESSION};
use jose_core::{Error, ErrorCode, Quoted};
use parking_lot::{Mutex, RwLock};

use self::{
    login::Credentials,
    pool::Pool,
    recovery::{Backoff, Step},
};
pub(crate) use self::{login::PinDigest, pool::Worker, stream::Parked};
use crate::{
    Options, Uri,
    counters::Tally,
    fault::{Fault, unavailable},
    ffi::{Api, Session, Slot},
    module::{Identity, Module, Present},
    process,
};

/// Bounds an operation that keeps failing while other threads do the recovering.
const MAX_ATTEMPTS: usize = 8;

pub(crate) struct Token {
    pub(crate) module: &'static Module,
    pub(crate) identity: Identity,
    pub(crate) tally: Tally,
    link: RwLock<Link>,
    /// The threads that are recovering it, or waiting to.
    recovering: AtomicUsize,
    pool: Pool,
    credentials: Mutex<Option<Credentials>>,
}

#[derive(Default)]
struct Link {
    connection: Option<Connection>,
    /// Counts recoveries, so that of the threads that saw one fault, only one acts on it.
    generation: u64,
    backoff: Option<Backoff>,
}

#[derive(Clone, Copy)]
pub(crate) struct Connection {
    pub(crate) slot: Slot,
    /// Does no work, and so keeps the login, which ends with a token's last session. A token with
    /// room for one session has none.
    pub(crate) anchor: Option<Session>,
    flags: CK_FLAGS,
    epoch: u64,
}

/// Whether other operations may run on the token meanwhile.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Shared,
    Exclusive,
}

/// A session, lent to one operation.
pub(crate) struct Lease<'a> {
    pub(crate) api: &'a Api,
    pub(crate) session: Session,
    pub(crate) connection: Connection,
    pub(crate) worker: &'a mut Worker,
}

impl Token {
    /// The one token that `uri` matches. A PIN is never tried on several.
    pub(crate) fn open(uri: &Uri, options: &Options) -> Result<(Arc<Self>, Present), Error> {
        let (module, mut found) = Module::find(uri, options)?;
        if found.len() > 1 {
            let uris: Vec<String> =
                found.iter().map(|token| token.identity.uri(module).to_string()).collect();
            return Err(Error::new(
                ErrorCode::AmbiguousKey,
                format_args!("several tokens match: {}", uris.join(", ")),
            )
            .with_help("name one with `token` or `serial`"));
        }
        let present = found.remove(0);
        Ok((Self::hold(module, &present.identity, options), present))
    }

    /// Runs `operation` on a session, recovering and trying again as often as makes sense.
    pub(crate) fn run<T>(
        &self,
        access: Access,
        deadline: Instant,
        mut operation: impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        process::check_not_forked()?;
        let (mut next, mut attempts) = (Some(Step::Refresh), 0);
        let error = loop {
            let (generation, outcome) = self.attempt(access, deadline, &mut operation);
            attempts += 1;
            match outcome {
                Ok(value) => return Ok(value),
                Err(Fault::Device(cause)) if attempts < MAX_ATTEMPTS => {
                    self.recovering.fetch_add(1, Relaxed);
                    let outcome = self.recover(generation, next, cause, deadline);
                    self.recovering.fetch_sub(1, Relaxed);
                    match outcome {
                        Ok(Some(taken)) => next = taken.next(),
                        Ok(None) => {}
                        Err(error) => break error,
                    }
                }
                Err(fault) => break fault.into_error(),
            }
        };
        if error.code() == ErrorCode::Unavailable {
            self.tally.failures.add();
        }
        Err(error)
    }

    pub(crate) fn uri(&self) -> Uri {
        self.identity.uri(self.module)
    }

    fn label(&self) -> Quoted<'_> {
        Quoted::new(&self.identity.label)
    }

    fn hold(module: &'static Module, identity: &Identity, options: &Options) -> Arc<Self> {
        // Declared first to be dropped last: a token must not be dropped under the lock.
        let held: Vec<Arc<Self>>;
        let mut tokens = module.tokens.lock();
        tokens.retain(|token| token.strong_count() > 0);
        held = tokens.iter().filter_map(Weak::upgrade).collect();
        held.iter().find(|token| token.identity == *identity).cloned().unwrap_or_else(|| {
            let token = Arc::new(Self {
                module,
                identity: identity.clone(),
                tally: Tally::default(),
                link: RwLock::default(),
                recovering: AtomicUsize::new(0),
                pool: Pool::new(options.max_sessions),
                credentials: Mutex::new(None),
            });
            tokens.push(Arc::downgrade(&token));
            token
        })
    }

    fn attempt<T>(
        &self,
        access: Access,
        deadline: Instant,
        operation: &mut impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> (u64, Result<T, Fault>) {
        let mut with = |link: &Link| (link.generation, self.lend(link, deadline, operation));
        let outcome = match access {
            Access::Shared => self.link.try_read_until(deadline).map(|link| with(&link)),
            Access::Exclusive => self.link.try_write_until(deadline).map(|link| with(&link)),
        };
        outcome.unwrap_or_else(|| (0, Err(self.timed_out().into())))
    }

    fn lend<T>(
        &self,
        link: &Link,
        deadline: Instant,
        operation: &mut impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let life = self.module.enter(deadline)?;
        let connection = self.current(link, life.epoch)?;
        self.take_session(connection, deadline)?.lend(connection, operation)
    }

    fn current(&self, link: &Link, epoch: u64) -> Result<Connection, Fault> {
        let current = link.connection.filter(|connection| connection.epoch == epoch);
        current.ok_or_else(|| {
            Fault::device(format_args!("the token {} is not connected", self.label()))
        })
    }

    fn open_session(&self, slot: Slot, flags: CK_FLAGS) -> cryptoki::error::Result<Session> {
        self.module.api.open_session(slot, flags).inspect(|_| self.tally.sessions_opened.add())
    }

    fn timed_out(&self) -> Error {
        self.tally.timeouts.add();
        tracing::warn!(token = %self.label(), "gave up waiting for the token");
        unavailable(format_args!("the token {} stayed busy until the timeout", self.label()))
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        if process::check_not_forked().is_ok()
            && let Ok(life) = self.module.enter(Instant::now() + std::time::Duration::from_secs(1))
        {
            self.disconnect(&mut self.link.write(), life.epoch);
        }
    }
}

/// Some modules refuse read-only sessions, and a write-protected token refuses the others.
fn session_flags(present: &Present) -> CK_FLAGS {
    if present.info.write_protected() { 0 } else { CKF_RW_SESSION }
}
