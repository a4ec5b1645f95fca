//! When to fetch, and what to answer meanwhile.

use std::{sync::Arc, time::Duration};

use jose_core::{Error, ErrorCode, Header, VerifierStore};
use jose_keys::KeySet;
use parking_lot::RwLock;
use tokio::{
    runtime::Handle,
    sync::watch,
    time::{Instant, timeout_at},
};

use crate::{
    source::{Fetched, Source},
    state::{Flight, Good, Health, State, Timing},
    transport::unavailable,
};

/// Extra time for a fetch to report its own timeout, or to prepare a large set.
const GRACE: Duration = Duration::from_millis(250);

pub(crate) struct Cache {
    pub(crate) source: Arc<Source>,
    timing: Timing,
    state: RwLock<State>,
}

#[derive(Clone, Copy)]
pub(crate) enum Need<'a> {
    Any,
    KeyOf(&'a Header),
    /// A set that is newer than the one from the fetch with this number.
    After(u64),
}

pub(crate) struct Set {
    pub(crate) keys: KeySet,
    #[cfg(feature = "jwe")]
    pub(crate) encryption_keys: crate::source::EncryptionKeys,
    pub(crate) fetch: u64,
    /// Whether the request has already waited for a fetch, or was denied one by the rate limit.
    pub(crate) is_awaited: bool,
}

/// Why a fetch was started. That decides whether it counts against `unknown_key_interval`.
enum Cause {
    Age(Option<Box<Header>>),
    Token,
}

enum Step {
    Answer(Result<Set, Error>),
    Wait { fetch: u64, done: watch::Receiver<()>, until: Instant, is_ours: bool },
}

impl Cache {
    pub(crate) fn new(source: Source, timing: Timing) -> Self {
        Self { source: Arc::new(source), timing, state: RwLock::default() }
    }

    /// Returns the set if it has not expired. Near the end of its lifetime, this starts a refresh.
    pub(crate) fn fresh(self: &Arc<Self>) -> Option<Set> {
        let (state, now) = (self.state.read(), Instant::now());
        let (set, is_due) = (Set::new(state.fresh(now)?, false), state.is_due(now));
        drop(state);
        if is_due {
            let mut state = self.state.write();
            if state.is_due(now) {
                // The set is good even if no refresh can start.
                _ = self.start(&mut state, Cause::Age(None));
            }
        }
        Some(set)
    }

    /// Returns a set that meets `need`, or else the best one available.
    pub(crate) async fn get(self: &Arc<Self>, need: Need<'_>) -> Result<Set, Error> {
        if let Some(set) = self.fresh().filter(|set| need.is_met(&set.keys, set.fetch)) {
            return Ok(set);
        }
        let deadline = Instant::now() + self.flight_time();
        let mut awaited = None;
        loop {
            match self.step(need, awaited, deadline)? {
                Step::Answer(answer) => return answer,
                Step::Wait { fetch, mut done, until, is_ours } => {
                    awaited.get_or_insert(fetch);
                    // A fetch that we started may end just after our deadline. We still wait for
                    // it.
                    let is_on_time = is_ours && awaited == Some(fetch);
                    let until = if is_on_time { until } else { until.min(deadline) };
                    if timeout_at(until, done.changed()).await.is_err() && is_on_time {
                        self.record(fetch, Err(self.no_answer()), &Cause::Token);
                    }
                }
            }
        }
    }

    pub(crate) fn health(&self) -> Health {
        self.state.read().health()
    }

    /// Starts a fetch and waits for it. One that is already under way may have read the old set.
    pub(crate) async fn refresh(self: &Arc<Self>) -> Result<(), Error> {
        let ours = {
            let mut state = self.state.write();
            self.start(&mut state, Cause::Age(None))?;
            state.fetches
        };
        let deadline = Instant::now() + self.flight_time();
        loop {
            // A later refresh replaces our fetch, and its result serves us too.
            let mut done = {
                let state = self.state.read();
                if state.good.as_ref().is_some_and(|good| good.fetch >= ours) {
                    return Ok(());
                }
                match state.live_flight(Instant::now()) {
                    Some(flight) => flight.done.clone(),
                    None => {
                        return Err(state.health().last_error.unwrap_or_else(|| self.no_answer()));
                    }
                }
            };
            if timeout_at(deadline, done.changed()).await.is_err() {
                self.record(ours, Err(self.no_answer()), &Cause::Token);
                return Err(self.no_answer());
            }
        }
    }

    /// `awaited` is the first fetch that this request has waited for.
    fn step(
        self: &Arc<Self>,
        need: Need<'_>,
        awaited: Option<u64>,
        deadline: Instant,
    ) -> Result<Step, Error> {
        let (mut state, now) = (self.state.write(), Instant::now());
        // A request uses the set that it waited for, even if that has already expired.
        if let Some(good) =
            state.good.as_ref().filter(|good| awaited.is_some_and(|fetch| good.fetch >= fetch))
        {
            return Ok(Step::Answer(Ok(Set::new(good, true))));
        }
        let (is_fetching, is_fresh) =
            (state.live_flight(now).is_some(), state.fresh(now).is_some());
        let is_held_back = state.is_backing_off(now) || (awaited.is_some() && now >= deadline);
        // Past the lifetime, the request that starts another try waits for it, and the others do
        // not.
        let may_be_stale = is_fetching || is_held_back;
        let usable = state
            .fresh(now)
            .or(state.excused(now, &self.timing, self.flight_time()).filter(|_| may_be_stale));
        if let Some(good) = usable.filter(|good| need.is_met(&good.fetched.keys, good.fetch)) {
            return Ok(Step::Answer(Ok(Set::new(good, awaited.is_some()))));
        }

        let is_rationed = is_fresh
            && state.last_extra.is_some_and(|last| now - last < self.timing.unknown_key_interval);
        if is_held_back || (is_rationed && !is_fetching) {
            return Ok(Step::Answer(match (&state.failure, usable) {
                // The key may well exist, so the token is not to blame.
                (Some(failure), _) => Err(failure.error.clone()),
                (None, Some(good)) if !is_held_back => Ok(Set::new(good, true)),
                (None, _) => Err(self.no_answer()),
            }));
        }
        if !is_fetching {
            let wanted =
                if let Need::KeyOf(header) = need { Some(Box::new(header.clone())) } else { None };
            self.start(&mut state, if is_fresh { Cause::Token } else { Cause::Age(wanted) })?;
        }
        let flight = state.flight.as_ref().ok_or_else(|| self.no_answer())?;
        Ok(Step::Wait {
            fetch: state.fetches,
            done: flight.done.clone(),
            until: flight.deadline,
            is_ours: !is_fetching,
        })
    }

    /// Fetches in a task of its own, so that a request that goes away cancels nothing.
    fn start(self: &Arc<Self>, state: &mut State, cause: Cause) -> Result<(), Error> {
        let runtime = Handle::try_current()
            .map_err(|_| Error::new(ErrorCode::Usage, "remote keys need a tokio runtime"))?;
        state.fetches += 1;
        let (cache, fetch, deadline) =
            (Arc::clone(self), state.fetches, Instant::now() + self.flight_time());
        let previous = state.good.as_ref().map(|good| good.fetched.clone());
        let (running, done) = watch::channel(());
        runtime.spawn(async move {
            // In a task of its own too, so that a panic in the caller's code is a failure and backs
            // off.
            let source = Arc::clone(&cache.source);
            let outcome = tokio::spawn(async move { source.fetch(previous).await }).await;
            // Drop a late result: this runtime was paused, so the result may be out of date.
            if Instant::now() < deadline {
                cache.record(
                    fetch,
                    outcome.unwrap_or_else(|_| Err(unavailable("the fetch panicked"))),
                    &cause,
                );
            }
            drop(running);
        });
        state.flight = Some(Flight { done, deadline });
        Ok(())
    }

    fn record(&self, fetch: u64, outcome: Result<Fetched, Error>, cause: &Cause) {
        let (mut state, now) = (self.state.write(), Instant::now());
        if state.fetches != fetch || state.flight.is_none() {
            return;
        }
        match outcome {
            Ok(fetched) => {
                tracing::debug!(source = %self.source, skipped = fetched.keys.skipped().len(), "fetched the key set");
                let is_extra = match cause {
                    Cause::Token => true,
                    // A first fetch that does not find its key counts as that unknown key's fetch.
                    Cause::Age(wanted) => {
                        wanted.as_ref().is_some_and(|header| !knows(&fetched.keys, header))
                    }
                };
                state.last_extra = is_extra.then_some(now).or(state.last_extra);
                let replaced = state.succeed(fetched, now, &self.timing);
                drop(state);
                drop(replaced);
            }
            Err(error) => {
                tracing::warn!(source = %self.source, %error, "could not fetch the key set");
                state.fail(error, now);
            }
        }
    }

    fn flight_time(&self) -> Duration {
        self.source.timeout() + GRACE
    }

    fn no_answer(&self) -> Error {
        unavailable(format_args!(
            "no answer from {} within {:?}",
            self.source,
            self.source.timeout()
        ))
    }
}

impl Need<'_> {
    fn is_met(self, keys: &KeySet, fetch: u64) -> bool {
        match self {
            Self::Any => true,
            Self::KeyOf(header) => knows(keys, header),
            Self::After(earlier) => fetch > earlier,
        }
    }
}

impl Set {
    fn new(good: &Good, is_awaited: bool) -> Self {
        Self {
            keys: good.fetched.keys.clone(),
            #[cfg(feature = "jwe")]
            encryption_keys: Arc::clone(&good.fetched.encryption_keys),
            fetch: good.fetch,
            is_awaited,
        }
    }
}

/// Whether `keys` have the key that a token asks for, even if only to refuse it.
fn knows(keys: &KeySet, header: &Header) -> bool {
    !keys.verifier(header).is_err_and(|error| error.code() != ErrorCode::Algorithm)
}
