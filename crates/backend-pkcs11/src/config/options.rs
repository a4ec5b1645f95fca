use std::{
    num::NonZeroUsize,
    path::PathBuf,
    time::{Duration, Instant},
};

use jose_core::{Algorithm, Error};
use jose_keys::{KeyOptions, PublicKey};

use super::{pin::Pin, uri::Uri};

/// What a URI cannot say. Where the URI names a module or a PIN, the URI wins.
///
/// ```
/// use jose_backend_pkcs11::{Algorithm, Options, Pin};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin")).algorithm(Algorithm::Ps256);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) module: Option<PathBuf>,
    pub(crate) pin: Option<Pin>,
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) public_key: Option<PublicKey>,
    pub(crate) keys: KeyOptions,
    pub(crate) timeout: Duration,
    pub(crate) max_sessions: usize,
    pub(crate) allow_final_try: bool,
    pub(crate) never_finalize: bool,
    pub(crate) check_every_signature: bool,
    pub(crate) temporary: bool,
    pub(crate) exportable: bool,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            module: None,
            pin: None,
            algorithm: None,
            public_key: None,
            keys: KeyOptions::new(),
            timeout: Duration::from_secs(10),
            max_sessions: 16,
            allow_final_try: false,
            never_finalize: false,
            check_every_signature: false,
            temporary: false,
            exportable: false,
        }
    }

    /// The module to load.
    pub fn module(self, path: impl Into<PathBuf>) -> Self {
        Self { module: Some(path.into()), ..self }
    }

    /// The user PIN.
    pub fn pin(self, pin: Pin) -> Self {
        Self { pin: Some(pin), ..self }
    }

    /// Sets the algorithm. The default is the URI's `x-alg`, else what the key's
    /// `CKA_ALLOWED_MECHANISMS` calls for, else the curve's, RS256 for RSA, or HS256 for a generic secret.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// The key's public half, in place of the token's. The key must prove to match it.
    pub fn public_key(self, public_key: PublicKey) -> Self {
        Self { public_key: Some(public_key), ..self }
    }

    /// The rules on weak and oversized keys.
    pub fn key_options(self, keys: KeyOptions) -> Self {
        Self { keys, ..self }
    }

    /// How long an operation waits for a session or a recovery: 10 s by default, a day at most.
    /// No new attempt starts after it, and it is also the deadline of an async signature.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// How many operations run on the token at once: 16 by default, or fewer if the token says so.
    /// The first key that is opened on a token sets it.
    pub fn max_sessions(self, max_sessions: NonZeroUsize) -> Self {
        Self { max_sessions: max_sessions.get(), ..self }
    }

    /// Tries the PIN even if a wrong one would lock the token.
    pub fn allow_final_try(self) -> Self {
        Self { allow_final_try: true, ..self }
    }

    /// Never finalises the module to recover, for a program that starts to use it after this crate
    /// has. A module that was initialised before is never finalised anyway.
    pub fn never_finalize(self) -> Self {
        Self { never_finalize: true, ..self }
    }

    /// Verifies each signature on the host, and not only the first of each session. That also
    /// catches a key that is swapped under a live handle. The key must have a public half.
    pub fn check_every_signature(self) -> Self {
        Self { check_every_signature: true, ..self }
    }

    /// Makes generated and imported keys session objects, which end with the connection.
    pub fn temporary(self) -> Self {
        Self { temporary: true, ..self }
    }

    /// Lets a signing key that is generated, imported or unwrapped be wrapped later, for a backup.
    ///
    /// **Anyone who has the PIN can copy such a key off the device.** Without this option a key can
    /// never leave, and that cannot be changed afterwards.
    pub fn exportable(self) -> Self {
        Self { exportable: true, ..self }
    }

    /// These options, with the URI's `x-alg` if they name no algorithm themselves.
    pub(crate) fn for_uri(&self, uri: &Uri) -> Result<Self, Error> {
        match (self.algorithm, uri.algorithm_name()) {
            (None, Some(name)) => Ok(self.clone().algorithm(name.parse()?)),
            _ => Ok(self.clone()),
        }
    }

    pub(crate) fn deadline(&self) -> Instant {
        Instant::now() + self.timeout
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
