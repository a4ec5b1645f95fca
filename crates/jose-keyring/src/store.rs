use std::{fmt, sync::Arc};

use jose_core::{Algorithm, AsyncSigner, Error, ErrorCode, Signer};
use jose_keys::{PrivateKey, PublicKey, RsaSize};

/// The place where a ring's keys are kept.
///
/// To get one, use [`Directory`](crate::Directory), or `Pkcs11` with the feature `pkcs11`.
/// Implement this trait to keep a ring somewhere else. Pass the store to
/// [`Ring::open`](crate::Ring::open).
///
/// A [`Ring`](crate::Ring) calls the store when it is opened, from its own thread at each refresh,
/// and to rotate, import, prune or revoke. The methods may block. The ring calls them one at a
/// time, except for [`ring_name`](Self::ring_name), but other processes may change the store at any
/// moment. The ring chooses the names of new keys, and decides which listed names are its keys.
///
/// An implementation must guarantee these things:
///
/// - A listing is complete, and never shows a half-made key.
/// - Storing a key never replaces another one.
/// - If a key is replaced under the same name, its [`Entry`] has another id. The ring does not load
///   a key again while its entry stays the same.
/// - The signer and the public key in a [`KeyPair`] belong together.
pub trait Store: Send + Sync + 'static {
    /// Returns the name of the ring. The names of its keys begin with it.
    fn ring_name(&self) -> &str;

    /// Lists every entry that may be a key, in any order. The ring stops using a key that is not
    /// in this list.
    ///
    /// # Errors
    ///
    /// Returns an error, such as `io` or `unavailable`, if the list could be incomplete. The ring
    /// then keeps the keys that it has.
    fn list(&self) -> Result<Vec<Entry>, Error>;

    /// Loads a listed key, and prepares it to sign with `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns an error if the key is gone (such as `key_not_found`), cannot be read (such as
    /// `io`), or does not fit `algorithm` (`key`). The ring passes the code on to its caller.
    fn prepare(&self, entry: &Entry, algorithm: Algorithm) -> Result<KeyPair, Error>;

    /// Generates a key called `name`, and returns `true`. If the name is taken, this must replace
    /// nothing and return `false`. `size` applies only to RSA.
    ///
    /// # Errors
    ///
    /// Returns an error, such as `unsupported`, `io` or `unavailable`, if the key could not be
    /// generated or stored.
    fn generate(&self, name: &str, algorithm: Algorithm, size: RsaSize) -> Result<bool, Error>;

    /// Stores an existing key, with the same guarantees as [`generate`](Self::generate).
    ///
    /// # Errors
    ///
    /// Returns an error, such as `io` or `unavailable`, if the key could not be stored. The default
    /// implementation always returns `unsupported`.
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
    /// Returns an error, such as `io` or `unavailable`, if the key could not be destroyed.
    fn delete(&self, entry: &Entry) -> Result<(), Error>;
}

/// An item that a [`Store`] lists, such as a file or an object on an HSM.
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

    /// Returns the name, from which the ring reads a key's start time and algorithm.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the id, which tells apart entries that have the same name.
    pub fn id(&self) -> &[u8] {
        &self.id
    }
}

/// A signer and its public key, as [`Store::prepare`] returns them.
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
