use std::{fmt, sync::Arc, time::Duration};

use jose_core::{Algorithm, NumericDate};
use jose_keys::RsaSize;

/// How a ring is opened.
///
/// ```
/// let options = jose_keyring::Options::new().refresh_interval(std::time::Duration::from_secs(10));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) refresh_interval: Duration,
    clock: Option<Arc<dyn Fn() -> NumericDate + Send + Sync>>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self { refresh_interval: Duration::from_secs(60), clock: None }
    }

    /// How often the ring's thread looks for other processes' changes: each minute by default, and
    /// at most each 10 ms.
    pub fn refresh_interval(self, interval: Duration) -> Self {
        Self { refresh_interval: interval.max(Duration::from_millis(10)), ..self }
    }

    /// Replaces the system's clock.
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

/// Which key [`Ring::rotate`](crate::Ring::rotate) makes, and when.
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
    /// A key like the newest, or ES256 in a new ring, that signs from this time tomorrow.
    pub fn new() -> Self {
        Self { algorithm: None, rsa_size: None, every: None, announce: Duration::from_secs(86_400) }
    }

    /// The algorithm, in place of the newest key's.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// The size of an RSA key, in place of the newest key's or 2048 bits.
    pub fn rsa_size(self, size: RsaSize) -> Self {
        Self { rsa_size: Some(size), ..self }
    }

    /// Makes nothing until the new key would sign at least this long after the newest.
    pub fn every(self, period: Duration) -> Self {
        Self { every: Some(period), ..self }
    }

    /// How long the key is published before it signs: a day by default, the longest that
    /// `jose-remote` caches a set.
    pub fn announce(self, announce: Duration) -> Self {
        Self { announce, ..self }
    }
}

impl Default for Rotation {
    fn default() -> Self {
        Self::new()
    }
}
