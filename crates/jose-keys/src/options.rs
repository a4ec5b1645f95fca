use std::{fmt, sync::Arc};

use jose_core::{Error, Limits};

use crate::sensitive::Sensitive;

/// Options for reading keys: a passphrase, size limits, and whether weak keys are allowed.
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
    /// Returns the default options: no passphrase, no weak keys, and the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Accepts HMAC secrets of 1 byte or more and RSA keys of 1024 bits or more. Use it only for an
    /// existing deployment that has such keys.
    ///
    /// By default a secret must be at least as long as its hash, and an RSA key needs 2048 bits.
    pub fn allow_weak(self) -> Self {
        Self { allow_weak: true, ..self }
    }

    /// Sets the passphrase with which an encrypted key is decrypted.
    pub fn passphrase(self, passphrase: impl Into<Vec<u8>>) -> Self {
        let passphrase = Sensitive::new(passphrase);
        self.ask_passphrase(move || Ok(passphrase.clone()))
    }

    /// Sets a function that supplies the passphrase. It is called only if the key turns out to be
    /// encrypted. If it returns an error, reading the key fails with that error.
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
