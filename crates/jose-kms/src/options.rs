use std::time::Duration;

use jose_core::Algorithm;
use jose_keys::KeyOptions;

/// Options for opening and using a key in a key service.
///
/// ```
/// let options = jose_kms::Options::new().algorithm(jose_core::Algorithm::Ps256);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) keys: KeyOptions,
    pub(crate) timeout: Duration,
    pub(crate) check_every_signature: bool,
}

impl Options {
    /// Returns the default options.
    pub fn new() -> Self {
        Self {
            algorithm: None,
            keys: KeyOptions::new(),
            timeout: Duration::from_secs(10),
            check_every_signature: false,
        }
    }

    /// Sets the algorithm. The default is the one that the service fixes for the key, or else the
    /// algorithm of its curve, or RS256 for an RSA key.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// Sets whether weak keys are allowed, and the limits on a key's size.
    pub fn key_options(self, keys: KeyOptions) -> Self {
        Self { keys, ..self }
    }

    /// Sets the time for one operation with all its retries: 10 seconds by default, and a day at
    /// most. If a request is silent for half of that time, a second one is sent beside it.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// Verifies every signature on the host. By default, only the first one and the first after
    /// each failure are verified.
    ///
    /// This also detects a key that was deleted and created again under the same name.
    pub fn check_every_signature(self) -> Self {
        Self { check_every_signature: true, ..self }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
