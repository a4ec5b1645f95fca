use std::fmt;

use jose_core::{
    AsyncVerifierStore, BoxFuture, Error, Header, Token,
    token::{Unverified, Verified},
};
use jose_keys::KeySet;
use jose_remote_core::Health;

/// An issuer's public keys, which are fetched at first use and refreshed as they age. Clones share
/// the same keys. It needs a tokio runtime.
///
/// Start with [`jwks`](Self::jwks) or [`discover`](Self::discover), and pass the result to
/// [`Issuers`](jose_core::Issuers). A request never waits for a fetch if its key is in a set that
/// has not expired. Concurrent requests share one fetch.
///
/// ```
/// # use {jose_core::Error, jose_keys::backend::Backend, jose_remote::RemoteKeys};
/// # async fn demo(backend: impl Backend + 'static) -> Result<(), Error> {
/// let keys = RemoteKeys::jwks("https://id.example/keys").build(backend)?;
/// keys.check().await?; // once, at start-up
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RemoteKeys(pub(crate) jose_remote_core::RemoteKeys);

impl RemoteKeys {
    /// Returns the current keys, and fetches them first if necessary. [`KeySet::skipped`] lists the
    /// keys that could not be used.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if the keys cannot be fetched and no earlier set may still be used.
    /// Returns `usage` if a fetch is needed outside a tokio runtime.
    pub async fn keys(&self) -> Result<KeySet, Error> {
        self.0.keys().await
    }

    /// Returns the current keys. If they lack the key that `header` asks for, they are fetched
    /// again first, as often as [`unknown_key_interval`](crate::Builder::unknown_key_interval)
    /// allows. The result may still lack that key.
    ///
    /// # Errors
    ///
    /// Returns the errors of [`keys`](Self::keys). It also returns `unavailable` if the key is
    /// unknown while fetches are failing, because the key may exist.
    pub async fn keys_for(&self, header: &Header) -> Result<KeySet, Error> {
        self.0.keys_for(header).await
    }

    /// Returns the public keys in the same JWKS that you can encrypt to.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`keys`](Self::keys).
    #[cfg(feature = "jwe")]
    pub async fn encryption_keys(
        &self,
    ) -> Result<std::sync::Arc<jose_keys::encryption::JwkSet>, Error> {
        self.0.encryption_keys().await
    }

    /// Fetches the keys now, however fresh they are. Call it when the issuer has revoked a key.
    ///
    /// It has no rate limit, so do not let a client's request trigger it.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if the keys cannot be fetched. The old keys then stay in use. Returns
    /// `usage` outside a tokio runtime.
    pub async fn refresh(&self) -> Result<(), Error> {
        self.0.refresh().await
    }

    /// Says when the keys were last fetched, and why the latest try failed, if it did.
    pub fn health(&self) -> Health {
        self.0.health()
    }

    /// Checks that the keys can be fetched and that at least one is usable. Call it at start-up.
    ///
    /// # Errors
    ///
    /// Returns the errors of [`keys`](Self::keys). Returns `key_not_found` if no key is usable, and
    /// its message says why keys were skipped.
    pub async fn check(&self) -> Result<(), Error> {
        self.0.check().await
    }
}

impl AsyncVerifierStore for RemoteKeys {
    fn issuer(&self) -> Option<&str> {
        self.0.issuer()
    }

    fn verify_token<'a>(
        &'a self,
        token: Token<Unverified<'a>>,
    ) -> BoxFuture<'a, Result<Token<Verified>, Error>> {
        self.0.verify_token(token)
    }

    fn check_ready(&self) -> BoxFuture<'_, Result<(), Error>> {
        self.0.check_ready()
    }
}

impl fmt::Debug for RemoteKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
