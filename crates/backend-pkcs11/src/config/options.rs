use std::{
    num::NonZeroUsize,
    path::PathBuf,
    time::{Duration, Instant},
};

use jose_core::{Algorithm, Error};
use jose_keys::{KeyOptions, PublicKey};

use super::{pin::Pin, uri::Uri};

/// Options for opening and creating keys. If the URI also names a module or a PIN, the URI wins.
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
    /// Returns the default options.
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

    /// Sets the path of the PKCS#11 module, for a URI that names none.
    pub fn module(self, path: impl Into<PathBuf>) -> Self {
        Self { module: Some(path.into()), ..self }
    }

    /// Sets the source of the user PIN, for a URI that has none.
    pub fn pin(self, pin: Pin) -> Self {
        Self { pin: Some(pin), ..self }
    }

    /// Sets the algorithm.
    ///
    /// The default is the URI's `x-alg`, or else the algorithm that the key's
    /// `CKA_ALLOWED_MECHANISMS` calls for. With neither, it is the algorithm of the key's curve,
    /// RS256 for an RSA key, or HS256 for a generic secret.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// Gives the key's public half, to use instead of the one on the device. The first signature of
    /// each session is verified with it, so signing returns `key` if the two do not match.
    pub fn public_key(self, public_key: PublicKey) -> Self {
        Self { public_key: Some(public_key), ..self }
    }

    /// Sets whether weak keys are allowed, and the limits on a key's size.
    pub fn key_options(self, keys: KeyOptions) -> Self {
        Self { keys, ..self }
    }

    /// Sets how long an operation waits for a free session or for recovery. The default is 10
    /// seconds, and the maximum is one day.
    ///
    /// No new attempt starts after the timeout. It is also the deadline of an async signature, but
    /// it cannot interrupt a blocking call that is stuck in the module.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// Sets how many operations may run on the device at once. The default is 16, and fewer run if
    /// the device has a lower limit.
    ///
    /// All keys on a device share its sessions, so the first key that is opened there sets the
    /// number.
    pub fn max_sessions(self, max_sessions: NonZeroUsize) -> Self {
        Self { max_sessions: max_sessions.get(), ..self }
    }

    /// Allows a login even when the device reports that one more wrong PIN will lock it.
    pub fn allow_final_try(self) -> Self {
        Self { allow_final_try: true, ..self }
    }

    /// Stops recovery from ever calling `C_Finalize` on the module.
    ///
    /// Set this if other code in your program starts to use the module after this crate has. A
    /// module that other code initialised first is never finalised anyway.
    pub fn never_finalize(self) -> Self {
        Self { never_finalize: true, ..self }
    }

    /// Verifies every signature on the host. By default, only the first of each session is
    /// verified.
    ///
    /// This also detects a key that is replaced while its handle stays valid. The key must have a
    /// public half.
    pub fn check_every_signature(self) -> Self {
        Self { check_every_signature: true, ..self }
    }

    /// Creates generated and imported keys as session objects. The device does not store them, and
    /// they are lost when this process's connection to it ends.
    pub fn temporary(self) -> Self {
        Self { temporary: true, ..self }
    }

    /// Allows a signing key pair that is generated, imported or unwrapped to be wrapped later, for
    /// a backup. Creating any other kind of key with this option returns `usage`.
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
