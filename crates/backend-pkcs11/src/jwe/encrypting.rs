use std::{ops::Deref, sync::Arc};

use jose_backend_rustcrypto::Backend as Host;
use jose_core::Error;
use jose_jwe::{
    Algorithm, Key, Recipient,
    backend::{Family, Wrap},
};

use super::{
    calls,
    publish::public_key,
    token_key::{TokenKey, Use},
};
use crate::{api::Opened, config::Options};

/// A key to encrypt JWEs for. An AES key is used on its device, so encrypting with it blocks. A
/// public key is used on the host.
///
/// ```no_run
/// use jose_backend_pkcs11::jwe::{self, Algorithm, EncryptingKey};
///
/// let uri = "pkcs11:token=prod;object=inbox?module-name=softhsm2&pin-source=file:/run/secrets/pin";
/// let text = jwe::encrypt(b"hello", &EncryptingKey::open(uri, Algorithm::A256Kw)?)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct EncryptingKey(Recipient);

impl EncryptingKey {
    /// Prepares a public key or a secret that is in memory.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Recipient::new`].
    pub fn new(key: &Key, algorithm: Algorithm) -> Result<Self, Error> {
        Recipient::new(Arc::new(Host), key, algorithm).map(Self)
    }

    /// Opens the AES key that `uri` names. For an RSA or ECDH algorithm, this reads the key's
    /// public half with [`public_key`].
    ///
    /// # Errors
    ///
    /// For an RSA or ECDH algorithm, returns the same errors as [`public_key`]. Otherwise it
    /// returns `key` if the key does not fit `algorithm` or may not wrap, and `unsupported` if the
    /// device or this crate lacks `algorithm`. Returns the same errors as
    /// [`SigningKey::open`](crate::SigningKey::open) if the login fails or the key cannot be found.
    pub fn open(uri: &str, algorithm: Algorithm) -> Result<Self, Error> {
        Self::open_with(uri, algorithm, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open).
    pub fn open_with(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        if matches!(algorithm.family(), Family::RsaOaep(_) | Family::Ecdh(_)) {
            return Self::new(&public_key(uri, algorithm, options)?, algorithm);
        }
        let uri = uri.parse()?;
        let key = TokenKey::open(
            Opened::logged_in(&uri, options)?.token,
            &uri,
            (algorithm, Use::Encrypt),
            options,
        )?;
        Recipient::from_wrapper(Arc::new(Host), key, algorithm).map(Self)
    }

    /// Sets the `kid` that this key writes in headers.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self(self.0.with_key_id(key_id))
    }

    /// Removes the `kid`, so that headers have none.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self(self.0.without_key_id())
    }
}

impl Deref for EncryptingKey {
    type Target = Recipient;

    fn deref(&self) -> &Recipient {
        &self.0
    }
}

impl Wrap for TokenKey {
    fn wrap(&self, content_key: &[u8]) -> Result<Vec<u8>, Error> {
        self.run(self.options.deadline(), |lease, key| calls::wrap(lease, key, content_key))
    }
}
