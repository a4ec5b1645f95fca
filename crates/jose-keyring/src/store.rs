use std::{fmt, sync::Arc};

use jose_core::{Algorithm, AsyncSigner, Error, ErrorCode, Signer};
use jose_keys::{PrivateKey, PublicKey, RsaSize};

/// The place where a ring's keys are kept. [`Directory`](crate::Directory) is one, and the feature
/// `pkcs11` adds another. Implement this trait to keep a ring somewhere else.
///
/// A [`Ring`](crate::Ring) calls the store when it is opened, from its own thread at each refresh,
/// and to rotate, prune or revoke. It calls one method at a time, but other processes may change
/// the store at any moment. The ring decides which of the listed names are its keys.
pub trait Store: Send + Sync + 'static {
    /// The name of the ring, with which its keys' names begin.
    fn ring_name(&self) -> &str;

    /// Lists every entry that may be a key, in any order. The ring stops using a key that is not
    /// in this list.
    ///
    /// # Errors
    ///
    /// Return an error if the list could be incomplete. The ring then keeps the keys that it has.
    fn list(&self) -> Result<Vec<Entry>, Error>;

    /// Loads a listed key, and prepares it to sign with `algorithm`.
    ///
    /// # Errors
    ///
    /// Return an error if the key is gone, cannot be read, or does not fit `algorithm`.
    fn prepare(&self, entry: &Entry, algorithm: Algorithm) -> Result<KeyPair, Error>;

    /// Makes a key, and returns `true`. If the name is taken, it must replace nothing and return
    /// `false`. [`list`](Self::list) must never show a half-made key. `size` applies only to RSA.
    ///
    /// # Errors
    ///
    /// Return an error if the key could not be made or stored.
    fn generate(&self, name: &str, algorithm: Algorithm, size: RsaSize) -> Result<bool, Error>;

    /// Stores an existing key, with the same guarantees as [`generate`](Self::generate).
    ///
    /// # Errors
    ///
    /// Return an error if the key could not be stored. By default this returns `unsupported`.
    fn import_ring_key(
        &self,
        _name: &str,
        _key: &PrivateKey,
        _algorithm: Algorithm,
    ) -> Result<bool, Error> {
        Err(Error::new(ErrorCode::Unsupported, "this ring's store cannot import keys"))
    }

    /// Destroys a key. A key that is already gone is not an error.
    ///
    /// # Errors
    ///
    /// Return an error if the key could not be destroyed.
    fn delete(&self, entry: &Entry) -> Result<(), Error>;
}

/// One thing that a [`Store`] lists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    name: String,
    id: Vec<u8>,
}

impl Entry {
    /// Makes an entry. If two keys can have the same `name`, at once or one after the other, give
    /// them different `id`s. Otherwise `id` may be empty.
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
    pub(crate) signer: Arc<dyn Signer>,
    /// The same signer.
    pub(crate) async_signer: Arc<dyn AsyncSigner>,
    pub(crate) public_key: PublicKey,
}

impl KeyPair {
    /// Joins a signer and its public half. The store must make sure that they belong together.
    pub fn new(signer: impl Signer + AsyncSigner + 'static, public_key: PublicKey) -> Self {
        let signer = Arc::new(signer);
        Self { async_signer: signer.clone(), signer, public_key }
    }
}

impl fmt::Debug for KeyPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("KeyPair").field(&self.public_key).finish()
    }
}
