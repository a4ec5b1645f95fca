//! Threads that make blocking calls for async callers. A frozen module can hold only these.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    task::Poll,
    thread,
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender};
use futures_channel::oneshot;
use futures_timer::Delay;
use jose_core::Error;

use crate::{
    device::TOUCH,
    sys::{self, unavailable},
};

/// Bounds the memory that piles up behind a frozen module.
const MAX_QUEUED: usize = 4096;

type Job = Box<dyn FnOnce() + Send>;

pub(crate) struct Workers {
    /// Made at the first async call. Threads end when the sender is dropped.
    queue: OnceLock<(Sender<Job>, Receiver<Job>)>,
    unfinished: Arc<AtomicUsize>,
    threads: AtomicUsize,
    max_threads: usize,
}

impl Workers {
    pub(crate) fn new(max_threads: usize) -> Self {
        Self {
            queue: OnceLock::new(),
            unfinished: Arc::default(),
            threads: AtomicUsize::new(0),
            max_threads,
        }
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        timeout: Duration,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        sys::check_not_forked()?;
        let (reply, mut answer) = oneshot::channel();
        self.submit(Box::new(move || {
            if !reply.is_canceled() {
                _ = reply.send(work());
            }
        }))?;

        let mut timer = Delay::new(timeout);
        poll_fn(|context| match Pin::new(&mut answer).poll(context) {
            Poll::Ready(answer) => Poll::Ready(
                answer.unwrap_or_else(|_| Err(unavailable("the token's thread panicked"))),
            ),
            Poll::Pending => Pin::new(&mut timer).poll(context).map(|()| {
                tracing::warn!(?timeout, "the token missed the deadline of an async call");
                Err(unavailable(format_args!("the token did not answer within {timeout:?}"))
                    .with_help(TOUCH))
            }),
        })
        .await
    }

    fn submit(&self, job: Job) -> Result<(), Error> {
        let (sender, receiver) = self.queue.get_or_init(|| crossbeam_channel::bounded(MAX_QUEUED));
        let needed = self.max_threads.min(self.unfinished.fetch_add(1, SeqCst) + 1);
        if self
            .threads
            .fetch_update(SeqCst, SeqCst, |threads| (threads < needed).then_some(threads + 1))
            .is_ok()
        {
            let (jobs, unfinished) = (receiver.clone(), Arc::clone(&self.unfinished));
            let serve = move || {
                for job in jobs {
                    // A PIN callback that panics must not cost a thread.
                    _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job));
                    unfinished.fetch_sub(1, SeqCst);
                }
            };
            if let Err(error) = thread::Builder::new().name("jose-pkcs11".into()).spawn(serve) {
                self.threads.fetch_sub(1, SeqCst);
                tracing::warn!(%error, "could not start a thread for the token");
            }
        }
        sender.try_send(job).map_err(|_| {
            self.unfinished.fetch_sub(1, SeqCst);
            unavailable(format_args!("{MAX_QUEUED} calls are already waiting for the token"))
        })
    }
}
