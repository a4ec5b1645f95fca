use jose_core::Limits;
use jose_keys::encryption::Encryption;

/// The rules for reading a JWE.
///
/// ```
/// use jose_jwe::{Encryption, Options};
///
/// let options = Options::new().encryptions(&[Encryption::A256Gcm]);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) encryptions: Option<Vec<Encryption>>,
    pub(super) critical: Vec<String>,
    pub(super) limits: Limits,
}

impl Options {
    /// Returns options that accept every `enc`, have the default limits, and understand no
    /// extension.
    pub fn new() -> Self {
        Self::default()
    }

    /// Accepts only these values of `enc`. If the list is empty, every JWE is refused.
    pub fn encryptions(self, allowed: &[Encryption]) -> Self {
        Self { encryptions: Some(allowed.into()), ..self }
    }

    /// Declares that your code understands this header extension and acts on it. A JWE whose `crit`
    /// lists any other extension is refused.
    pub fn critical(mut self, extension: impl Into<String>) -> Self {
        self.critical.push(extension.into());
        self
    }

    /// Replaces the default limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}
