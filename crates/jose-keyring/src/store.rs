use std::fmt;

use jose_core::{Algorithm, AsyncSigner, Error, Signer};
use jose_keys::{PublicKey, RsaSize};

/// Where a ring's keys are kept. Other processes may change it at any moment.
///
/// The ring decides which names are its own, and never calls a store to sign or to publish.
pub trait Store: Send + Sync + 'static {
    /// The name of the ring, with which its keys' names begin.
    fn ring_name(&self) -> &str;

    /// Every entry that may be a key, in any order.
    ///
    /// # Errors
    ///
    /// If the list would be incomplete.
    fn list(&self) -> Result<Vec<Entry>, Error>;

    /// Prepares a key for `algorithm`.
    ///
    /// # Errors
    ///
    /// If it is gone or unfit.
    fn prepare(&self, entry: &Entry, algorithm: Algorithm) -> Result<KeyPair, Error>;

    /// Makes a key that is listed whole or not at all. Returns `false`, and replaces nothing, if
    /// the name is taken. `size` counts only for RSA.
    ///
    /// # Errors
    ///
    /// If it cannot be made.
    fn generate(&self, name: &str, algorithm: Algorithm, size: RsaSize) -> Result<bool, Error>;

    /// Destroys a key, unless it is gone already.
    ///
    /// # Errors
    ///
    /// If it stays.
    fn delete(&self, entry: &Entry) -> Result<(), Error>;
}

/// One thing that a [`Store`] lists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    name: String,
    id: Vec<u8>,
}

impl Entry {
    /// `id` tells apart the keys that have one `name`, at once or in turn. It may be empty.
    pub fn new(name: impl Into<String>, id: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), id: id.into() }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The id.
    pub fn id(&self) -> &[u8] {
        &self.id
    }
}

/// What a [`Store`] prepares.
pub struct KeyPair {
    pub(crate) signer: Box<dyn Both>,
    pub(crate) public_key: PublicKey,
}

pub(crate) trait Both: Signer + AsyncSigner {}

impl<S: Signer + AsyncSigner> Both for S {}

impl KeyPair {
    /// The store vouches that the two belong together, and go by one `kid`.
    pub fn new(signer: impl Signer + AsyncSigner + 'static, public_key: PublicKey) -> Self {
        Self { signer: Box::new(signer), public_key }
    }
}

impl fmt::Debug for KeyPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("KeyPair").field(&self.public_key).finish()
    }
}
