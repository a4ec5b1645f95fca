//! When a failed request is sent again.

use std::{
    error::Error as StdError,
    fmt,
    time::{Duration, SystemTime},
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use jose_core::{Error, ErrorClass, ErrorCode};
use tokio::time::{Instant, sleep_until, timeout_at};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// How long a replica is given to learn of a new key.
const REPLICA_LAG: Duration = Duration::from_secs(2);

/// Tells this crate when to repeat a request. A [`Service`](crate::Service) attaches it to an error
/// with `Error::with_source`.
///
/// ```
/// # use jose_core::{Error, ErrorCode};
/// # use std::time::Duration;
/// let throttled = Error::new(ErrorCode::Unavailable, "requests are being throttled")
///     .with_source(jose_kms::Retry::After(Duration::from_secs(2)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Retry {
    /// The server asked for this delay. It counts only on an `unavailable` error.
    After(Duration),
    /// The error may have come from a replica that lags behind. The request is repeated for up to
    /// two seconds, or half the timeout if that is less. After that the error is returned as it is.
    Briefly,
}

impl Retry {
    /// Reads a `Retry-After` header, which holds seconds or a date (RFC 9110 §10.2.3). Returns
    /// `None` if the value is neither.
    pub fn from_header(value: &str) -> Option<Self> {
        let value = value.trim();
        Some(Self::After(match value.parse() {
            Ok(seconds) => Duration::from_secs(seconds),
            Err(_) => {
                let date = httpdate::parse_http_date(value).ok()?;
                date.duration_since(SystemTime::now()).unwrap_or_default()
            }
        }))
    }

    fn of(error: &Error) -> Option<Self> {
        error.source()?.downcast_ref().copied()
    }
}

impl fmt::Display for Retry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::After(delay) => write!(f, "the server asked for a pause of {delay:.0?}"),
            Self::Briefly => f.write_str("a replica that lags behind would give the same answer"),
        }
    }
}

impl StdError for Retry {}

/// Repeats `request` while the service is unavailable, for `timeout` in all.
///
/// If a request is silent for half the timeout, a second one is sent, because its connection may be
/// dead. The first is not cancelled: it may be loading credentials, and the next would have to
/// start that over.
pub(crate) async fn retry<T, F: Future<Output = Result<T, Error>>>(
    timeout: Duration,
    request: impl Fn() -> F,
) -> Result<T, Error> {
    let start = Instant::now();
    let (deadline, mut pause, mut tries) = (start + timeout, FIRST_PAUSE, 0);
    let (mut pending, mut cause) = (FuturesUnordered::new(), "no answer came in time".to_owned());
    while tries == 0 || Instant::now() < deadline {
        pending.push(request());
        tries += 1;
        let patience = deadline.min(Instant::now() + timeout / 2);
        let Ok(Some(outcome)) = timeout_at(patience, pending.next()).await else { continue };
        let Err(error) = outcome else { return outcome };
        let mut wait = jitter(pause);
        match (error.class(), Retry::of(&error)) {
            (ErrorClass::Unavailable, Some(asked @ Retry::After(delay))) => {
                wait = wait.max(delay);
                cause = format!("{}; {asked}", error.message());
            }
            (ErrorClass::Unavailable, _) => error.message().clone_into(&mut cause),
            (_, Some(Retry::Briefly)) if start.elapsed() + wait < REPLICA_LAG.min(timeout / 2) => {
                error.message().clone_into(&mut cause);
            }
            _ => return Err(error),
        }
        if wait >= deadline.saturating_duration_since(Instant::now()) {
            break;
        }
        if error.class() == ErrorClass::Unavailable {
            tracing::warn!("the key service failed, and is asked again in {wait:.0?}: {cause}");
        }
        let resume = Instant::now() + wait;
        match timeout_at(resume, pending.next()).await {
            Ok(Some(Ok(late))) => return Ok(late),
            _ => sleep_until(resume).await,
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    let message =
        format!("the key service did not succeed within {timeout:?} ({tries} tries): {cause}");
    Err(Error::new(ErrorCode::Unavailable, message))
}

/// Between half of `pause` and all of it, so that throttled callers do not return together.
fn jitter(pause: Duration) -> Duration {
    let share = f64::from(getrandom::u32().unwrap_or_default()) / f64::from(u32::MAX);
    pause.mul_f64((1.0 + share) / 2.0)
}
