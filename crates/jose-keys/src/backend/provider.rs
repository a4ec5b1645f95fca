use jose_core::{Error, Signer, Verifier};

use super::bound::BoundKey;
use crate::{
    format::der_write,
    parts::{BuiltIn, KeyKind, Maker},
    sensitive::Sensitive,
};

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

    /// Makes the material of a new key, for a [`Generator`](crate::Generator). By default RustCrypto
    /// does, so a backend that wraps another should pass this on.
    ///
    /// # Errors
    ///
    /// `unsupported` if the library cannot make it, and `unavailable` if it has no randomness.
    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        match kind {
            KeyKind::Random(len) => BuiltIn.random(len),
            _ => {
                BuiltIn.pair(kind).and_then(|(public, private)| der_write::pkcs8(&public, &private))
            }
        }
    }
}
