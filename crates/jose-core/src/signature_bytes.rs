use alloc::vec::Vec;
use core::fmt;

use smallvec::SmallVec;

/// The bytes of a signature or a MAC, of any length.
///
/// It does not implement `==`, because an ordinary comparison would leak a MAC through its timing.
/// Use a [`Verifier`](crate::Verifier) to check one.
#[derive(Clone)]
pub struct Signature(SmallVec<[u8; 64]>);

impl Signature {
    /// The bytes.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl From<Vec<u8>> for Signature {
    fn from(bytes: Vec<u8>) -> Self {
        Self(bytes.into())
    }
}

impl From<&[u8]> for Signature {
    #[inline]
    fn from(bytes: &[u8]) -> Self {
        Self(SmallVec::from_slice(bytes))
    }
}

impl From<Signature> for Vec<u8> {
    fn from(signature: Signature) -> Self {
        signature.0.into_vec()
    }
}

impl AsRef<[u8]> for Signature {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Signature({} bytes)", self.0.len())
    }
}
