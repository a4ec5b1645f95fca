//! The proxy's named numbers. All start at 0.
//!
//! | Name | Meaning |
//! |---|---|
//! | `calls`, `C_Sign`, … | calls so far: all, or to one function |
//! | `sessions`, `most_sessions` | sessions open now, and at most |
//! | `fail.C_Sign`, `times.C_Sign` | a return value, and how many more calls get it |
//! | `fail_call` | the call with this number in `calls` gets `DEVICE_ERROR` |
//! | `no_clear_keys` | a private key cannot be created, only generated or unwrapped |
//! | `other_padding` | `CKM_AES_KEY_WRAP_PAD` wraps by RFC 3394 |
//! | `secret_reads` | tries to read the value of a key or a certificate |
//! | `delay` | microseconds added to each call |
//! | `frozen`, `stuck` | `C_Sign` blocks while the first is set; the second counts those calls |
//! | `session_limit`, `stated_limit` | the real limit on sessions, and the one that is reported |
//! | `own_handles` | an object handle is good only in the session that found it |
//! | `der` | P-256 signatures come in DER |
//! | `hide_mechanism` | one mechanism is not listed, plus 1 |
//! | `fail_attribute` | one attribute cannot be read |
//! | `set_flags`, `clear_flags` | changes to the token's flags |
//! | `bad_slot` | a slot that fails comes first, and the clock is unreadable |
//! | `nul_padding` | the token's, the slot's and the library's names are padded with zero bytes |
//! | `own_logins` | each session needs a login; without one, 1 refuses and reports a login, 2 hides objects |
//! | `missed_touch` | `C_Sign` waits this many milliseconds, and answers `USER_NOT_LOGGED_IN` |
//! | `only_private`, `no_public`, `typed_hmac`, `one_name`, `no_session_keys` | see `template.rs` |
//! | `overlaps` | signatures begun between another's context login and its `C_Sign` |
//! | `logout`, `expire` | setting these ends the login, or every session |
//! | `removed` | the card is out |
//! | `down` | the server is gone; calls fail until it is back and the module is initialised again |

use std::{
    collections::{BTreeMap, BTreeSet},
    thread,
    time::Duration,
};

use cryptoki_sys::*;
use parking_lot::{Mutex, RwLock};

use crate::REAL;

static NUMBERS: Mutex<BTreeMap<String, u64>> = Mutex::new(BTreeMap::new());
pub(crate) static SESSIONS: Mutex<BTreeSet<CK_SESSION_HANDLE>> = Mutex::new(BTreeSet::new());
/// The sessions that have logged in themselves.
pub(crate) static LOGGED_IN: Mutex<BTreeSet<CK_SESSION_HANDLE>> = Mutex::new(BTreeSet::new());
/// SoftHSM crashes if a session is closed under a call, so faults wait for the calls in progress.
static CALLS: RwLock<()> = RwLock::new(());

pub(crate) fn get(name: &str) -> u64 {
    match name {
        "sessions" => SESSIONS.lock().len() as u64,
        _ => NUMBERS.lock().get(name).copied().unwrap_or(0),
    }
}

pub(crate) fn is(name: &str) -> bool {
    get(name) != 0
}

/// Returns the old value.
pub(crate) fn update(name: &str, change: impl FnOnce(u64) -> u64) -> u64 {
    let mut numbers = NUMBERS.lock();
    let number = numbers.entry(name.into()).or_default();
    std::mem::replace(number, change(*number))
}

pub(crate) fn set(name: &str, value: u64) {
    let _quiet = matches!(name, "logout" | "expire" | "removed" | "down").then(|| CALLS.write());
    update(name, |_| value);
    match (name, value) {
        ("logout", _) => SESSIONS
            .lock()
            .first()
            .into_iter()
            .for_each(|&session| _ = unsafe { REAL.C_Logout.unwrap()(session) }),
        ("expire", _) | ("removed" | "down", 1..) => {
            std::mem::take(&mut *SESSIONS.lock())
                .into_iter()
                .for_each(|session| _ = unsafe { REAL.C_CloseSession.unwrap()(session) });
            update("dead", |dead| dead | u64::from(name == "down"));
        }
        _ => {}
    }
}

/// Counts a call, and makes it unless a fault stands in for it.
pub(crate) fn gate(name: &str, call: impl FnOnce() -> CK_RV) -> CK_RV {
    let number = update("calls", |calls| calls + 1) + 1;
    update(name, |calls| calls + 1);
    thread::sleep(Duration::from_micros(get("delay")));
    if name == "C_Sign" && is("frozen") {
        update("stuck", |stuck| stuck + 1);
        while is("frozen") {
            thread::sleep(Duration::from_millis(5));
        }
    }
    let _calling = CALLS.read();
    match name {
        _ if update(&format!("times.{name}"), |times| times.saturating_sub(1)) > 0 => {
            get(&format!("fail.{name}")) as CK_RV
        }
        _ if number == get("fail_call") => CKR_DEVICE_ERROR,
        "C_Initialize" | "C_Finalize" | "C_GetSlotList" => call(),
        _ if is("dead") => CKR_DEVICE_ERROR,
        _ if is("removed") => CKR_DEVICE_REMOVED,
        _ => call(),
    }
}
