//! Keeps modules out of the two places where they crash or hang: a forked child, and `exit`.

use std::{
    sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use jose_core::{Error, ErrorCode};

/// Enough for a smartcard to finish, and short enough that a frozen HSM does not hold up the exit.
const EXIT_GRACE: Duration = Duration::from_secs(2);

static OWNER: AtomicU32 = AtomicU32::new(0);
static EXITING: AtomicBool = AtomicBool::new(false);
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Call this before taking any lock: in a child, a thread that no longer exists may hold it.
pub(crate) fn check_not_forked() -> Result<(), Error> {
    let current = std::process::id();
    let owner = match OWNER.load(SeqCst) {
        0 => OWNER
            .compare_exchange(0, current, SeqCst, SeqCst)
            .map_or_else(|owner| owner, |_| current),
        owner => owner,
    };
    match owner == current {
        true => Ok(()),
        false => Err(Error::new(
            ErrorCode::Usage,
            "PKCS#11 cannot be used in a process that was forked after using it",
        )
        .with_help("open keys only after forking, or exec first")),
    }
}

/// Marks a call into a module, unless the process is exiting.
pub(crate) fn enter() -> Option<Running> {
    RUNNING.fetch_add(1, SeqCst);
    let running = Running(());
    (!EXITING.load(SeqCst)).then_some(running)
}

pub(crate) struct Running(());

impl Drop for Running {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, SeqCst);
    }
}

/// Stops new calls, and waits for those in progress.
pub(super) extern "C" fn drain() {
    if OWNER.load(SeqCst) != std::process::id() || EXITING.swap(true, SeqCst) {
        return;
    }
    let start = Instant::now();
    while RUNNING.load(SeqCst) > 0 && start.elapsed() < EXIT_GRACE {
        thread::sleep(Duration::from_millis(1));
    }
}
