//! One call at a time, for a module that only claims to be safe with more.

use std::{
    path::Path,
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
    /// When its server dies, p11-kit's client leaves all calls but one waiting for ever. That server
    /// answers one call at a time anyway.
    pub(crate) fn for_module(path: &Path) -> Self {
        let is_needed = path.file_stem().is_some_and(|name| name == "p11-kit-client");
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
