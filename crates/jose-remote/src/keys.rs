use std::fmt;

use jose_core::{
    AsyncVerifierStore, BoxFuture, Error, Header, Token,
    token::{Unverified, Verified},
};
use jose_keys::KeySet;
use jose_remote_core::Health;

/// A key set that is fetched at first use and kept fresh. Clones share it.
///
/// A request whose key is in a fresh set never waits for a fetch, and concurrent requests share one.
#[derive(Clone)]
pub struct RemoteKeys(pub(crate) jose_remote_core::RemoteKeys);

impl RemoteKeys {
    /// The current keys, with what was skipped.
    ///
    /// # Errors
    ///
    /// `unavailable` if they cannot be fetched.
    pub async fn keys(&self) -> Result<KeySet, Error> {
        self.0.keys().await
    }

    /// The current keys, fetched again first if they lack the one for `header`.
    ///
    /// # Errors
    ///
    /// `unavailable` if that key may exist but the server cannot be asked.
    pub async fn keys_for(&self, header: &Header) -> Result<KeySet, Error> {
        self.0.keys_for(header).await
    }

    /// The public keys of the same set that one may encrypt to.
    ///
    /// # Errors
    ///
    /// As for [`keys`](Self::keys).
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
    /// Returns `unavailable` if the keys cannot be fetched. The old keys then stay in use.
    pub async fn refresh(&self) -> Result<(), Error> {
        self.0.refresh().await
    }

    /// Says when the keys were last fetched, and why the latest try failed, if it did.
    pub fn health(&self) -> Health {
        self.0.health()
    }

    /// Fetches the keys, for a start-up check.
    ///
    /// # Errors
    ///
    /// `unavailable` if they cannot be fetched, and `key_not_found` with the reasons if none is usable.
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
