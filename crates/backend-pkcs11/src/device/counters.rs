use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// What a token has done since this process opened it, over all its keys. Each only grows.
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
    /// Signatures returned.
    signatures,
    /// Operations that ended in `unavailable`.
    failures,
    /// Logins, without those of always-authenticate keys.
    logins,
    /// Recoveries that succeeded.
    recoveries,
    /// Times the module was initialised again for this token.
    restarts,
    /// Sessions opened.
    sessions_opened,
    /// Operations that had to wait for a session.
    waits,
    /// Waits that ran out.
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
