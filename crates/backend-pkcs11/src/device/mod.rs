//! A device that this process holds: its sessions, its login and its recovery.
//!
//! Locks are taken in this order: the device's `link`, the module's own, then the pool's or the
//! login's. Operations share `link`. Recovery holds it alone, so no thread is ever left with a
//! handle from before a recovery, whose number may since have been given to another session or key.

mod counters;
mod lease;
mod login;
mod pin_try;
mod pool;
mod recovery;
mod run;
mod site;
mod stream;
mod token;

pub use self::counters::Counters;
pub(crate) use self::{
    lease::{Lease, TOUCH},
    run::Access,
    stream::Parked,
    token::Token,
};
