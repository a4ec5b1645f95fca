//! When to fetch, and what to answer meanwhile.

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use jose_core::{Error, ErrorCode, Header, VerifierStore};
use jose_keys::KeySet;
use parking_lot::RwLock;
use tokio::{runtime::Handle, sync::watch, time::Instant};

use crate::{
    source::{Fetched, Source},
    unavailable,
};

const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub(crate) struct Timing {
    pub(crate) default_lifetime: Duration,
    pub(crate) bounds: RangeInclusive<Duration>,
    pub(crate) max_stale: Duration,
    pub(crate) unknown_key_interval: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            default_lifetime: Duration::from_secs(600),
            bounds: Duration::from_secs(30)..=Duration::from_secs(86_400),
            max_stale: Duration::from_secs(3600),
            unknown_key_interval: Duration::from_secs(30),
        }
    }
}

pub(crate) struct Cache {
    pub(crate) source: Arc<Source>,
    timing: Timing,
    state: RwLock<State>,
}

#[derive(Default)]
struct State {
    good: Option<Good>,
    /// The last fetch, if it failed.
    failure: Option<Failure>,
    /// Closes when the fetch in progress ends, even by a panic or with its runtime.
    in_flight: Option<watch::Receiver<()>>,
    last_unknown_key: Option<Instant>,
}

struct Good {
    fetched: Fetched,
    at: Instant,
    lifetime: Duration,
}

struct Failure {
    error: Error,
    at: Instant,
    delay: Duration,
}

impl Cache {
    pub(crate) fn new(source: Source, timing: Timing) -> Self {
        Self { source: Arc::new(source), timing, state: RwLock::default() }
    }

    pub(crate) async fn keys(self: &Arc<Self>, wanted: Option<&Header>) -> Result<KeySet, Error> {
        let (usable, is_due) = {
            let state = self.state.read();
            (self.usable(&state).filter(|keys| serves(keys, wanted)), state.is_due())
        };
        if let Some(keys) = usable {
            if is_due {
                let mut state = self.state.write();
                if state.is_due() {
                    // The cached key is good even if no refresh can start.
                    _ = self.start(&mut state, None);
                }
            }
            return Ok(keys);
        }

        if let Some(mut fetch) = self.fetch_for(wanted)? {
            _ = fetch.changed().await;
        }
        let state = self.state.read();
        match (self.usable(&state), &state.failure) {
            (Some(keys), failure) if failure.is_none() || serves(&keys, wanted) => Ok(keys),
            // The key may well exist, so the token is not to blame.
            (_, Some(failure)) => Err(failure.error.clone()),
            (_, None) => Err(unavailable(format_args!("no fresh keys came from {}", self.source))),
        }
    }

    /// The fetch that a request with no cached key should wait for, if any is allowed.
    fn fetch_for(
        self: &Arc<Self>,
        wanted: Option<&Header>,
    ) -> Result<Option<watch::Receiver<()>>, Error> {
        let mut state = self.state.write();
        let interval = self.timing.unknown_key_interval;
        match self.usable(&state) {
            Some(keys) if serves(&keys, wanted) => return Ok(None),
            _ if state.is_fetching() => {}
            _ if state.is_backing_off() => return Ok(None),
            Some(_) if state.last_unknown_key.is_some_and(|last| last.elapsed() < interval) => {
                return Ok(None);
            }
            Some(_) => {
                state.last_unknown_key = Some(Instant::now());
                self.start(&mut state, None)?;
            }
            None => self.start(&mut state, wanted.cloned())?,
        }
        Ok(state.in_flight.clone())
    }

    /// Fetches in a task of its own, so that a request that goes away cancels nothing.
    fn start(self: &Arc<Self>, state: &mut State, wanted: Option<Header>) -> Result<(), Error> {
        let runtime = Handle::try_current()
            .map_err(|_| Error::new(ErrorCode::Usage, "remote keys need a tokio runtime"))?;
        let (done, in_flight) = watch::channel(());
        let (cache, previous) =
            (Arc::clone(self), state.good.as_ref().map(|good| good.fetched.clone()));
        state.in_flight = Some(in_flight);
        runtime.spawn(async move {
            let outcome = cache.source.fetch(previous).await;
            drop(cache.record(outcome, wanted.as_ref()));
            drop(done);
        });
        Ok(())
    }

    /// Returns the set that this replaces, to be dropped outside the lock.
    fn record(&self, outcome: Result<Fetched, Error>, wanted: Option<&Header>) -> Option<Good> {
        let (mut state, at) = (self.state.write(), Instant::now());
        match outcome {
            Ok(fetched) => {
                tracing::debug!(source = %self.source, skipped = fetched.keys.skipped().len(), "fetched the key set");
                // A first fetch that does not find its key counts as that unknown key's fetch.
                if !serves(&fetched.keys, wanted) {
                    state.last_unknown_key = Some(at);
                }
                let (shortest, longest) = self.timing.bounds.clone().into_inner();
                let lifetime = fetched
                    .lifetime
                    .map_or(self.timing.default_lifetime, |said| said.clamp(shortest, longest));
                state.failure = None;
                state.good.replace(Good { fetched, at, lifetime })
            }
            Err(error) => {
                tracing::warn!(source = %self.source, %error, "could not fetch the key set");
                let delay = state
                    .failure
                    .as_ref()
                    .map_or(FIRST_RETRY, |last| LONGEST_RETRY.min(2 * last.delay));
                state.failure = Some(Failure { error, at, delay });
                None
            }
        }
    }

    fn usable(&self, state: &State) -> Option<KeySet> {
        let good = state.good.as_ref()?;
        (good.at.elapsed() < good.lifetime.saturating_add(self.timing.max_stale))
            .then(|| good.fetched.keys.clone())
    }
}

impl State {
    /// Refreshing starts with a fifth of the lifetime still to go.
    fn is_due(&self) -> bool {
        self.good.as_ref().is_some_and(|good| good.at.elapsed() >= good.lifetime / 5 * 4)
            && !self.is_fetching()
            && !self.is_backing_off()
    }

    fn is_fetching(&self) -> bool {
        self.in_flight.as_ref().is_some_and(|fetch| fetch.has_changed().is_ok())
    }

    fn is_backing_off(&self) -> bool {
        self.failure.as_ref().is_some_and(|failure| failure.at.elapsed() < failure.delay)
    }
}

/// Whether `keys` know the key that a token asks for, even if only to refuse it.
fn serves(keys: &KeySet, wanted: Option<&Header>) -> bool {
    !wanted.is_some_and(|header| {
        keys.verifier(header).is_err_and(|error| error.code() != ErrorCode::Algorithm)
    })
}
