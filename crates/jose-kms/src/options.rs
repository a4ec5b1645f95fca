use std::time::Duration;

use jose_core::Algorithm;
use jose_keys::KeyOptions;

/// How a key in a service is opened and used.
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
    /// The defaults.
    pub fn new() -> Self {
        Self {
            algorithm: None,
            keys: KeyOptions::new(),
            timeout: Duration::from_secs(10),
            check_every_signature: false,
        }
    }

    /// The algorithm, in place of the curve's, or RS256 for RSA.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// The rules on weak and oversized keys.
    pub fn key_options(self, keys: KeyOptions) -> Self {
        Self { keys, ..self }
    }

    /// Sets the time for one operation with all its retries: 10 seconds by default, and a day at
    /// most. If a request is silent for half of that time, a second one is sent beside it.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// Verifies each signature on the host, and not only the first and those after a failure. That
    /// also catches a key that is deleted and made again under its name.
    pub fn check_every_signature(self) -> Self {
        Self { check_every_signature: true, ..self }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
