//! The thread that every request runs on.
//!
//! A pooled connection is driven by the runtime that opened it. On the caller's, it would stall
//! whenever that one is blocked, as by a blocking signature, or gone.

use std::{
    future::pending,
    pin::Pin,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll, Wake, Waker},
    thread::{self, Thread},
    time::{Duration, Instant},
};

use jose_core::{Error, ErrorCode};
use tokio::{
    runtime::{Builder, Handle},
    task::{JoinHandle, coop::unconstrained},
};
use tracing::instrument::{Instrument, WithSubscriber};

/// Work on that thread. Dropping this cancels it.
pub(crate) struct Task<T>(JoinHandle<Result<T, Error>>);

impl<T: Send + 'static> Task<T> {
    pub(crate) fn spawn(
        work: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Result<Self, Error> {
        Ok(Self(handle()?.spawn(work.in_current_span().with_current_subscriber())))
    }

    /// Blocks until the work is done, which it should be within `timeout`.
    pub(crate) fn wait(self, timeout: Duration) -> Result<T, Error> {
        // Only a thread that is stuck, or was lost in a fork, needs the extra second.
        let deadline = Instant::now() + timeout + Duration::from_secs(1);
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        // Inside a task, tokio's budget could otherwise put off the result until that task yields.
        let mut task = unconstrained(self);
        loop {
            if let Poll::Ready(outcome) = Pin::new(&mut task).poll(&mut Context::from_waker(&waker))
            {
                return outcome;
            }
            thread::park_timeout(deadline.checked_duration_since(Instant::now()).ok_or_else(lost)?);
        }
    }
}

impl<T> Future for Task<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        Pin::new(&mut self.0).poll(context).map(|outcome| outcome.map_err(|_| lost())?)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Runs `work` on the request thread, within the timeout. It may be called inside a runtime.
///
/// # Errors
///
/// Returns the error of `work`, or `unavailable` if it takes too long.
pub fn block_on<T: Send + 'static>(
    options: &crate::options::Options,
    work: impl Future<Output = Result<T, Error>> + Send + 'static,
) -> Result<T, Error> {
    Task::spawn(work)?.wait(options.timeout)
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

fn handle() -> Result<Handle, Error> {
    static HANDLE: Mutex<Option<Handle>> = Mutex::new(None);

    let mut known = HANDLE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(handle) = &*known {
        return Ok(handle.clone());
    }
    // Leaked, because dropping a runtime inside another panics, as a failed spawn would.
    let runtime = &*Box::leak(Box::new(Builder::new_current_thread().enable_all().build()?));
    thread::Builder::new().name("jose-kms".into()).spawn(|| runtime.block_on(pending::<()>()))?;
    Ok(known.insert(runtime.handle().clone()).clone())
}

fn lost() -> Error {
    Error::new(ErrorCode::Unavailable, "the request to the key service panicked or is stuck")
}
