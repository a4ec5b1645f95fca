use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Counts of what has happened on a device since this process opened it, for export as
        /// metrics. They cover all of the device's keys, and never decrease.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[$doc])* pub $name: u64,)*
        }

        #[derive(Default)]
        pub(crate) struct Tally {
            $(pub(crate) $name: Count,)*
        }

        impl Tally {
            pub(crate) fn read(&self) -> Counters {
                Counters { $($name: self.$name.get(),)* }
            }
        }
    };
}

counters! {
    /// The number of signatures that were returned to callers.
    signatures,
    /// The number of operations that failed with `unavailable`.
    failures,
    /// The number of logins, not counting those that an always-authenticate key needs for each use.
    logins,
    /// The number of successful recoveries.
    recoveries,
    /// The number of times that the module was initialised again to recover this device.
    restarts,
    /// The number of sessions that were opened.
    sessions_opened,
    /// The number of times that an operation had to wait for a free session.
    waits,
    /// The number of waits that reached the timeout.
    timeouts,
}

#[derive(Default)]
pub(crate) struct Count(AtomicU64);

impl Count {
    pub(crate) fn add(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
