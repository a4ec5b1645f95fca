use std::{
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use jose_core::{Error, ErrorCode};
use parking_lot::{Mutex, RwLock};

use super::{
    counters::Tally,
    login::Login,
    pool::{Connection, Pool},
    site::Site,
};
use crate::{
    config::{Options, Uri},
    module::{Module, Present, Tenant},
    sys::{self, Fault},
};

static HELD: Mutex<Vec<Weak<Token>>> = Mutex::new(Vec::new());

/// A device (a PKCS#11 token). The process has one of these for each device, shared by all its
/// keys.
pub(crate) struct Token {
    pub(crate) site: Site,
    pub(super) link: RwLock<Link>,
    /// The threads that are recovering it, or waiting to.
    pub(super) recovering: AtomicUsize,
    /// A fault that a caller had no time to recover from, left for the next caller. Without this, a
    /// device that fails slowly would never be recovered.
    pub(super) overdue: Mutex<Option<Incident>>,
    pub(super) pool: Pool,
    pub(super) login: Login,
}

#[derive(Default)]
pub(super) struct Link {
    pub(super) connection: Option<Connection>,
    /// Counts recoveries, so that of the threads that saw one fault, only one acts on it.
    pub(super) generation: u64,
    pub(super) backoff: Option<Backoff>,
}

pub(super) struct Backoff {
    pub(super) until: Instant,
    pub(super) delay: Duration,
    pub(super) error: Error,
}

/// A fault that recovery has yet to deal with.
pub(super) struct Incident {
    pub(super) generation: u64,
    pub(super) cause: Error,
    /// The cheapest step that has not been tried.
    pub(super) next: Option<Step>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// Drop the idle sessions with their handles, and log in again if need be.
    Refresh,
    /// Close everything, find the device's slot, and log in.
    Reconnect,
    /// Initialise the module again first.
    Restart,
}

impl Step {
    pub(super) fn next(self) -> Option<Self> {
        match self {
            Self::Refresh => Some(Self::Reconnect),
            Self::Reconnect => Some(Self::Restart),
            Self::Restart => None,
        }
    }
}

impl Token {
    /// The one device that `uri` matches. A PIN is never tried on several.
    pub(crate) fn open(uri: &Uri, options: &Options) -> Result<(Arc<Self>, Present), Error> {
        let (module, mut found) = Module::find(uri, options)?;
        if found.len() > 1 {
            let uris: Vec<String> =
                found.iter().map(|token| token.identity.uri(module).to_string()).collect();
            return Err(Error::new(
                ErrorCode::AmbiguousKey,
                format_args!("several tokens match: {}", uris.join(", ")),
            )
            .with_help("name one with `token`, or with `serial` if their labels are the same"));
        }
        let present = found.remove(0);
        Ok((Self::hold(module, &present, options), present))
    }

    pub(super) fn current(&self, link: &Link, epoch: u64) -> Result<Connection, Fault> {
        let current = link.connection.filter(|connection| connection.epoch == epoch);
        current.ok_or_else(|| {
            Fault::device(format_args!("the token {} is not connected", self.site.label()))
        })
    }

    /// Forgets every session, and closes those whose numbers still mean what they did.
    pub(super) fn disconnect(&self, link: &mut Link, epoch: u64) {
        let mut state = self.pool.state.lock();
        let mut sessions: Vec<_> = state.idle.drain(..).map(|worker| worker.session).collect();
        sessions.extend(state.parked.drain().map(|(_, worker)| worker.session));
        sessions.append(&mut state.abandoned);
        state.open = 0;
        drop(state);
        if let Some(connection) =
            link.connection.take().filter(|connection| connection.epoch == epoch)
        {
            self.site.close_sessions(sessions.into_iter().chain(connection.anchor));
        }
    }

    fn hold(module: &'static Module, present: &Present, options: &Options) -> Arc<Self> {
        // Declared first to be dropped last: a device must not be dropped under the lock.
        let held: Vec<Arc<Self>>;
        let mut tokens = HELD.lock();
        tokens.retain(|token| token.strong_count() > 0);
        held = tokens.iter().filter_map(Weak::upgrade).collect();
        let is_same =
            |site: &Site| site.module.path == module.path && site.identity == present.identity;
        held.iter().find(|token| is_same(&token.site)).cloned().unwrap_or_else(|| {
            let (identity, quirks) = (present.identity.clone(), present.quirks);
            let token = Arc::new(Self {
                site: Site { module, identity, quirks, tally: Tally::default() },
                link: RwLock::default(),
                recovering: AtomicUsize::new(0),
                overdue: Mutex::default(),
                pool: Pool::new(options.max_sessions),
                login: Login::default(),
            });
            module.admit(Arc::<Self>::downgrade(&token));
            tokens.push(Arc::downgrade(&token));
            token
        })
    }
}

impl Tenant for Token {
    fn answers(&self, deadline: Instant) -> bool {
        if self.recovering.load(Relaxed) > 0 {
            return false;
        }
        // If the lock is held for anything but recovery, the device is working.
        let Some(link) = self.link.try_read() else { return true };
        let Ok(life) = self.site.module.enter(deadline) else { return true };
        self.current(&link, life.epoch).is_ok_and(|connection| match connection.anchor {
            Some(anchor) => self.site.module.api.is_logged_in(anchor).is_ok(),
            None => self.site.module.api.token_info(connection.slot).is_ok(),
        })
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        if sys::check_not_forked().is_ok()
            && let Ok(life) = self.site.module.enter(Instant::now() + Duration::from_secs(1))
        {
            self.disconnect(&mut self.link.write(), life.epoch);
        }
    }
}
