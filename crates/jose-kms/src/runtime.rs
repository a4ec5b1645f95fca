//! The thread that every request runs on.
//!
//! A pooled connection is driven by the runtime that opened it. On the caller's runtime, it would
//! stall whenever that runtime is blocked (by a blocking signature, for example) or has shut down.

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

/// The request thread enforces the timeout itself. A caller waits this much longer, in case that
/// thread is stuck.
const GRACE: Duration = Duration::from_secs(1);

static REQUESTS: Worker = Worker::new("jose-kms");
/// Keeps the deadlines of async callers, who may have no timer of their own.
static CLOCK: Worker = Worker::new("jose-kms-clock");

/// Work on the request thread. Dropping this cancels it.
pub(crate) struct Task<T> {
    work: JoinHandle<Result<T, Error>>,
    deadline: Instant,
}

impl<T: Send + 'static> Task<T> {
    /// Starts `work`, which should be done within `timeout`.
    pub(crate) fn spawn(
        timeout: Duration,
        work: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Result<Self, Error> {
        let work = REQUESTS.handle()?.spawn(work.in_current_span().with_current_subscriber());
        Ok(Self { work, deadline: Instant::now() + timeout + GRACE })
    }

    /// Blocks until the work is done or overdue.
    pub(crate) fn wait(mut self) -> Result<T, Error> {
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        // Inside a task, tokio's budget could otherwise put off the result until that task yields.
        let mut work = unconstrained(&mut self.work);
        loop {
            if let Poll::Ready(outcome) = Pin::new(&mut work).poll(&mut Context::from_waker(&waker))
            {
                return outcome.map_err(|_| lost())?;
            }
            let left = self.deadline.checked_duration_since(Instant::now());
            thread::park_timeout(left.ok_or_else(lost)?);
        }
    }

    /// Waits until the work is done or overdue, on any executor.
    pub(crate) async fn finish(mut self) -> Result<T, Error> {
        let bounded = {
            let clock = CLOCK.handle()?;
            let _inside = clock.enter();
            tokio::time::timeout_at(self.deadline.into(), &mut self.work)
        };
        bounded.await.ok().and_then(Result::ok).ok_or_else(lost)?
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.work.abort();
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
    Task::spawn(options.timeout, work)?.wait()
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// A thread with a runtime, which starts on first use, and again in the child of a `fork`.
struct Worker {
    name: &'static str,
    started: Mutex<Option<(u32, Handle)>>,
}

impl Worker {
    const fn new(name: &'static str) -> Self {
        Self { name, started: Mutex::new(None) }
    }

    fn handle(&self) -> Result<Handle, Error> {
        let process = std::process::id();
        let mut started = self.started.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, handle)) = started.as_ref().filter(|(owner, _)| *owner == process) {
            return Ok(handle.clone());
        }
        // Leaked, because dropping a runtime inside another panics, as a failed spawn would.
        let runtime = &*Box::leak(Box::new(Builder::new_current_thread().enable_all().build()?));
        thread::Builder::new()
            .name(self.name.into())
            .spawn(|| runtime.block_on(pending::<()>()))?;
        Ok(started.insert((process, runtime.handle().clone())).1.clone())
    }
}

fn lost() -> Error {
    Error::new(ErrorCode::Unavailable, "the request to the key service panicked or is stuck")
}
