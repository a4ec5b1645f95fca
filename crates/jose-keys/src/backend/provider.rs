use jose_core::{Error, Signer, Verifier};

use super::bound::BoundKey;

/// A cryptographic library that can prepare keys.
pub trait Backend: Send + Sync {
    /// Prepares a key that was bound with [`BoundKey::for_signing`].
    ///
    /// # Errors
    ///
    /// `unsupported` if the library cannot use it.
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error>;

    /// Prepares a key that was bound with [`BoundKey::for_verifying`].
    ///
    /// # Errors
    ///
    /// `unsupported` if the library cannot use it.
    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error>;
}
