use jose_backend_pkcs11::{Options, Shelf};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{PrivateKey, RsaSize};

use crate::store::{Entry, KeyPair, Store};

/// A [`Store`] that keeps a ring's keys on an HSM or a smartcard. Each key's name is the label of
/// its private object.
///
/// ```no_run
/// use jose_keyring::{Pkcs11, Ring};
///
/// let uri = "pkcs11:token=prod;object=jwt?module-name=softhsm2&pin-source=file:/run/secrets/pin";
/// let ring = Ring::open(Pkcs11::open(uri)?)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Pkcs11(pub(crate) Shelf);

impl Pkcs11 {
    /// Logs in to the device. The URI's `object` is the ring's name.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the URI has no `object`, or has an `id`. Returns the same errors as
    /// [`SigningKey::open`](jose_backend_pkcs11::SigningKey::open) if the module or the device
    /// cannot be found, or the login fails.
    pub fn open(uri: &str) -> Result<Self, Error> {
        Self::open_with(uri, &Options::new())
    }

    /// Like [`open`](Self::open), with PKCS#11 options that apply to every key of the ring.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open).
    pub fn open_with(uri: &str, options: &Options) -> Result<Self, Error> {
        Shelf::open(uri, options).map(Self)
    }
}

impl Store for Pkcs11 {
    fn ring_name(&self) -> &str {
        self.0.name()
    }

    fn list(&self) -> Result<Vec<Entry>, Error> {
        Ok(self.0.list()?.into_iter().map(|(label, id)| Entry::new(label, id)).collect())
    }

    fn prepare(&self, entry: &Entry, algorithm: Algorithm) -> Result<KeyPair, Error> {
        let (signer, public_key) = self.0.key(entry.name(), entry.id(), algorithm)?;
        Ok(KeyPair::new(signer, public_key))
    }

    fn generate(&self, name: &str, algorithm: Algorithm, size: RsaSize) -> Result<bool, Error> {
        self.0.generate(name, algorithm, size)
    }

    fn import_ring_key(
        &self,
        name: &str,
        key: &PrivateKey,
        algorithm: Algorithm,
    ) -> Result<bool, Error> {
        self.0.import(name, key, algorithm)
    }

    fn delete(&self, entry: &Entry) -> Result<(), Error> {
        self.0.delete(entry.name(), entry.id()).or_else(|error| {
            // Another process may have been at the same key.
            let is_gone = error.code() == ErrorCode::KeyNotFound || !self.list()?.contains(entry);
            if is_gone { Ok(()) } else { Err(error) }
        })
    }
}
