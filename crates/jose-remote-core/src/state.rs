//! What is known of a key set, and how old that is.

use std::{ops::RangeInclusive, time::Duration};

use jose_core::{Error, NumericDate};
use tokio::{sync::watch, time::Instant};

use crate::source::Fetched;

const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(30);

/// The outcome of the latest fetches, from `RemoteKeys::health`.
///
/// Export it to your monitoring, and raise an alarm when `last_error` stays set. The keys are then
/// getting stale, and a revoked key may still be accepted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Health {
    /// When the keys were last fetched, or `None` if no fetch has succeeded. Keys are fetched on
    /// demand, so an idle service has an old time.
    pub last_success: Option<NumericDate>,
    /// Why the latest fetch failed. It is `None` if that fetch succeeded, or if there has been
    /// none.
    pub last_error: Option<Error>,
}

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

#[derive(Default)]
pub(crate) struct State {
    pub(crate) good: Option<Good>,
    /// The last fetch, if it failed.
    pub(crate) failure: Option<Failure>,
    pub(crate) flight: Option<Flight>,
    /// How many fetches have been started, which numbers them.
    pub(crate) fetches: u64,
    /// When a fetch that a token caused last succeeded.
    pub(crate) last_extra: Option<Instant>,
}

pub(crate) struct Good {
    pub(crate) fetched: Fetched,
    pub(crate) fetch: u64,
    at: Instant,
    date: NumericDate,
    lifetime: Duration,
}

pub(crate) struct Failure {
    pub(crate) error: Error,
    at: Instant,
    delay: Duration,
}

pub(crate) struct Flight {
    /// Closes when the fetch ends, even by a panic or with its runtime.
    pub(crate) done: watch::Receiver<()>,
    /// After this time the fetch counts as lost, because its runtime cannot have been running.
    pub(crate) deadline: Instant,
}

impl State {
    pub(crate) fn health(&self) -> Health {
        Health {
            last_success: self.good.as_ref().map(|good| good.date),
            last_error: self.failure.as_ref().map(|failure| failure.error.clone()),
        }
    }

    pub(crate) fn fresh(&self, now: Instant) -> Option<&Good> {
        self.good.as_ref().filter(|good| now - good.at < good.lifetime)
    }

    /// Returns an expired set that may still be used because the server is known to be failing.
    /// `retry_time` is how long the next try after the back-off can take.
    pub(crate) fn excused(
        &self,
        now: Instant,
        timing: &Timing,
        retry_time: Duration,
    ) -> Option<&Good> {
        let is_failing = self
            .failure
            .as_ref()
            .is_some_and(|failure| now - failure.at < failure.delay + retry_time);
        self.good.as_ref().filter(|good| {
            is_failing && now - good.at < good.lifetime.saturating_add(timing.max_stale)
        })
    }

    /// Refreshing starts with a fifth of the lifetime still to go.
    pub(crate) fn is_due(&self, now: Instant) -> bool {
        self.good.as_ref().is_some_and(|good| now - good.at >= good.lifetime / 5 * 4)
            && self.live_flight(now).is_none()
            && !self.is_backing_off(now)
    }

    pub(crate) fn live_flight(&self, now: Instant) -> Option<&Flight> {
        self.flight
            .as_ref()
            .filter(|flight| now < flight.deadline && flight.done.has_changed().is_ok())
    }

    pub(crate) fn is_backing_off(&self, now: Instant) -> bool {
        self.failure.as_ref().is_some_and(|failure| now - failure.at < failure.delay)
    }

    /// Returns the set that this replaces, to be dropped outside the lock.
    pub(crate) fn succeed(
        &mut self,
        fetched: Fetched,
        at: Instant,
        timing: &Timing,
    ) -> Option<Good> {
        let (shortest, longest) = timing.bounds.clone().into_inner();
        let lifetime =
            fetched.lifetime.map_or(timing.default_lifetime, |said| said.clamp(shortest, longest));
        (self.failure, self.flight) = (None, None);
        self.good.replace(Good {
            fetched,
            fetch: self.fetches,
            at,
            date: NumericDate::now(),
            lifetime,
        })
    }

    pub(crate) fn fail(&mut self, error: Error, at: Instant) {
        let delay =
            self.failure.as_ref().map_or(FIRST_RETRY, |last| LONGEST_RETRY.min(2 * last.delay));
        (self.failure, self.flight) = (Some(Failure { error, at, delay }), None);
    }
}
