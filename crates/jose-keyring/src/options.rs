use std::{fmt, sync::Arc, time::Duration};

use jose_core::{Algorithm, NumericDate};
use jose_keys::RsaSize;

/// Options for [`Ring::open_with`](crate::Ring::open_with).
///
/// ```
/// let options = jose_keyring::Options::new().refresh_interval(std::time::Duration::from_secs(10));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) refresh_interval: Duration,
    pub(crate) allow_unreadable: bool,
    clock: Option<Arc<dyn Fn() -> NumericDate + Send + Sync>>,
}

impl Options {
    /// Returns the default options.
    pub fn new() -> Self {
        Self { refresh_interval: Duration::from_secs(60), allow_unreadable: false, clock: None }
    }

    /// Sets how often the ring's thread reads the store, and so how long a revoked key can go on
    /// signing in this process. The default is one minute, and the minimum is 10 ms.
    pub fn refresh_interval(self, interval: Duration) -> Self {
        Self { refresh_interval: interval.max(Duration::from_millis(10)), ..self }
    }

    /// Opens the ring even if some of its keys cannot be read, so that you can
    /// [revoke](crate::Ring::revoke) keys in a damaged ring. Do not serve from such a ring, because
    /// its JWKS lacks those keys.
    pub fn allow_unreadable_keys(self) -> Self {
        Self { allow_unreadable: true, ..self }
    }

    /// Makes the ring read the time from `clock` instead of the system clock.
    pub fn clock(self, clock: impl Fn() -> NumericDate + Send + Sync + 'static) -> Self {
        Self { clock: Some(Arc::new(clock)), ..self }
    }

    #[inline]
    pub(crate) fn now(&self) -> NumericDate {
        self.clock.as_ref().map_or_else(NumericDate::now, |clock| clock())
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("refresh_interval", &self.refresh_interval)
            .finish_non_exhaustive()
    }
}

/// Says what kind of key [`Ring::rotate`](crate::Ring::rotate) makes, and when.
///
/// ```
/// let quarterly = jose_keyring::Rotation::new().every(std::time::Duration::from_secs(90 * 86_400));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Rotation {
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) rsa_size: Option<RsaSize>,
    pub(crate) every: Option<Duration>,
    pub(crate) announce: Duration,
}

impl Rotation {
    /// Asks for a key of the same kind as the newest, which starts to sign in 24 hours. A new ring
    /// gets an ES256 key, which signs at once.
    pub fn new() -> Self {
        Self { algorithm: None, rsa_size: None, every: None, announce: Duration::from_secs(86_400) }
    }

    /// Sets the new key's algorithm. The default is the newest key's.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// Sets the size of an RSA key. The default is the newest key's size, or 2048 bits.
    pub fn rsa_size(self, size: RsaSize) -> Self {
        Self { rsa_size: Some(size), ..self }
    }

    /// Lets each key sign for `period`. A new key is then made only when it is time to
    /// [announce](Self::announce) it, so you can call [`Ring::rotate`](crate::Ring::rotate) as
    /// often as you like. Without this option, a new key is always due.
    pub fn every(self, period: Duration) -> Self {
        Self { every: Some(period), ..self }
    }

    /// Sets how long a new key is published before it starts to sign, so that verifiers can fetch
    /// it in time. The default is one day, which is the longest that `jose-remote` caches a JWKS.
    pub fn announce(self, announce: Duration) -> Self {
        Self { announce, ..self }
    }
}

impl Default for Rotation {
    fn default() -> Self {
        Self::new()
    }
}
