use jose_core::{Error, ErrorCode};

use crate::sensitive::Sensitive;

/// A password for the PBES2 algorithms. No other algorithm accepts one. It is wiped from memory on
/// drop.
///
/// ```
/// let password = jose_keys::encryption::Password::new("open sesame")?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Password(Sensitive);

impl Password {
    /// Creates a password from `bytes` exactly as they are. Text should be encoded as UTF-8.
    ///
    /// # Errors
    ///
    /// Returns `weak_key` if the password is empty.
    pub fn new(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        match bytes.as_ref() {
            [] => Err(Error::new(ErrorCode::WeakKey, "the password is empty")),
            bytes => Ok(Self(Sensitive::new(bytes))),
        }
    }

    /// Returns the bytes of the password.
    pub fn expose(&self) -> &[u8] {
        self.0.expose()
    }
}
