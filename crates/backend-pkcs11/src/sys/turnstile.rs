//! One call at a time, for a module that only claims to be safe with more.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use parking_lot::{Mutex, MutexGuard};

const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Turnstile {
    lock: Option<Mutex<()>>,
    /// A call has outlasted the wait, so the next ones need not wait at all.
    is_jammed: AtomicBool,
}

impl Turnstile {
    pub(crate) fn new(is_needed: bool) -> Self {
        Self { lock: is_needed.then(Mutex::default), is_jammed: AtomicBool::new(false) }
    }

    /// `None` if another call is stuck.
    pub(crate) fn pass(&self) -> Option<Option<MutexGuard<'_, ()>>> {
        let Some(lock) = &self.lock else { return Some(None) };
        let guard = lock.try_lock_for(if self.is_jammed.load(Relaxed) {
            Duration::ZERO
        } else {
            LONGEST_WAIT
        });
        self.is_jammed.store(guard.is_none(), Relaxed);
        guard.map(Some)
    }
}
