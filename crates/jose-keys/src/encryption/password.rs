use jose_core::{Error, ErrorCode};

use crate::sensitive::Sensitive;

/// A password, which only the PBES2 algorithms take. It is wiped on drop.
///
/// ```
/// let password = jose_keys::encryption::Password::new("open sesame")?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Password(Sensitive);

impl Password {
    /// Takes `bytes` exactly as they are; text should be UTF-8.
    ///
    /// # Errors
    ///
    /// `weak_key` if there are none.
    pub fn new(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        match bytes.as_ref() {
            [] => Err(Error::new(ErrorCode::WeakKey, "the password is empty")),
            bytes => Ok(Self(Sensitive::new(bytes))),
        }
    }

    /// The bytes.
    pub fn expose(&self) -> &[u8] {
        self.0.expose()
    }
}
