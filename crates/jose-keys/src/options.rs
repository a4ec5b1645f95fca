use std::{fmt, sync::Arc};

use jose_core::{Error, Limits};

use crate::sensitive::Sensitive;

/// How keys are loaded.
///
/// ```
/// let options = jose_keys::KeyOptions::new().passphrase("open sesame");
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct KeyOptions {
    pub(crate) allow_weak: bool,
    pub(crate) limits: Limits,
    /// A key is read for signing or for encryption, and is refused if it is marked for the other.
    pub(crate) for_encryption: bool,
    passphrase: Option<Arc<AskPassphrase>>,
}

type AskPassphrase = dyn Fn() -> Result<Sensitive, Error> + Send + Sync;

impl KeyOptions {
    /// No passphrase, no weak keys, and the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Admits secrets of 1 byte or more and RSA keys of 1024 bits or more, for existing deployments.
    pub fn allow_weak(self) -> Self {
        Self { allow_weak: true, ..self }
    }

    /// Decrypts an encrypted key with `passphrase`.
    pub fn passphrase(self, passphrase: impl Into<Vec<u8>>) -> Self {
        let passphrase = Sensitive::new(passphrase);
        self.ask_passphrase(move || Ok(passphrase.clone()))
    }

    /// Calls `ask` for the passphrase, if the key turns out to be encrypted.
    pub fn ask_passphrase(
        self,
        ask: impl Fn() -> Result<Sensitive, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { passphrase: Some(Arc::new(ask)), ..self }
    }

    /// Replaces the default limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// The limits in force.
    #[doc(hidden)]
    pub fn current_limits(&self) -> &Limits {
        &self.limits
    }

    #[cfg(feature = "jwe")]
    pub(crate) fn for_encryption(&self) -> Self {
        Self { for_encryption: true, ..self.clone() }
    }

    #[cfg(any(feature = "encrypted", feature = "pkcs12", feature = "ssh"))]
    pub(crate) fn get_passphrase(&self) -> Result<Sensitive, Error> {
        let missing = || {
            crate::error::key_error("the key is encrypted, and no passphrase was given")
                .with_help("give one with `KeyOptions::passphrase`")
        };
        self.passphrase.as_ref().ok_or_else(missing)?()
    }
}

impl fmt::Debug for KeyOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyOptions")
            .field("allow_weak", &self.allow_weak)
            .field("limits", &self.limits)
            .field("has_passphrase", &self.passphrase.is_some())
            .finish()
    }
}
