//! What a backend implements, and what all backends share.
//!
//! A program needs this module only to choose its backend at run time, through `&dyn Backend`.

mod bound;
mod keys;
mod mac;
mod prehashed;
mod sha;

use jose_core::{Error, Signer, Verifier};

pub use self::{
    bound::BoundKey,
    keys::{SigningKey, VerifyingKey},
    mac::{Hmac, Mac, MacStream},
    prehashed::{Digest, Hasher, Prehashed, SignDigest, VerifyDigest},
    sha::Sha2,
};
pub use crate::parts::{PrivateParts, PublicParts, RsaPrivateParts};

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
