use std::time::Duration;

use jose_core::{Error, ErrorClass, ErrorCode};
use tokio::time::{Instant, sleep, timeout_at};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Repeats `request` while the service is unavailable, for `timeout` in all.
pub(crate) async fn retry<T, F: Future<Output = Result<T, Error>>>(
    timeout: Duration,
    request: impl Fn() -> F,
) -> Result<T, Error> {
    let (deadline, mut pause, mut tries) = (Instant::now() + timeout, FIRST_PAUSE, 1);
    let mut last = None;
    loop {
        // A connection that has died in silence must leave time for another.
        match timeout_at(deadline.min(Instant::now() + timeout / 2), request()).await {
            Ok(Err(error)) if error.class() == ErrorClass::Unavailable => last = Some(error),
            Ok(outcome) => return outcome,
            Err(_) => {}
        }
        let cause = last.as_ref().map_or("no answer came in time", Error::message);
        let wait = jitter(pause);
        if Instant::now() + wait >= deadline {
            let message =
                format!("the key service failed for {timeout:?} ({tries} tries): {cause}");
            return Err(Error::new(ErrorCode::Unavailable, message));
        }
        tracing::warn!("the key service failed, and is asked again in {wait:.0?}: {cause}");
        sleep(wait).await;
        (pause, tries) = (LONGEST_PAUSE.min(2 * pause), tries + 1);
    }
}

/// Between half of `pause` and all of it, so that throttled callers do not return together.
fn jitter(pause: Duration) -> Duration {
    let share = f64::from(getrandom::u32().unwrap_or_default()) / f64::from(u32::MAX);
    pause.mul_f64((1.0 + share) / 2.0)
}
