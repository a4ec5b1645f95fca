use std::{fmt, sync::Arc};

use jose_core::{
    AsyncVerifierStore, BoxFuture, Error, ErrorCode, Header, Token, VerifierStore,
    token::{Unverified, Verified},
};
use jose_keys::KeySet;

use crate::{
    cache::{Cache, Need, Set},
    state::Health,
};

/// An issuer's public keys, which are fetched at first use and refreshed as they age. Clones share
/// the same keys. It needs a tokio runtime.
///
/// Start with [`jwks`](Self::jwks) or [`discover`](Self::discover), and pass the result to
/// [`Issuers`](jose_core::Issuers). A request never waits for a fetch if its key is in a set that
/// has not expired. Concurrent requests share one fetch.
///
/// ```
/// # use {jose_core::Error, jose_keys::backend::Backend};
/// # use jose_remote_core::{RemoteKeys, Transport};
/// # async fn demo(backend: impl Backend + 'static, client: impl Transport + 'static)
/// #     -> Result<(), Error> {
/// let keys = RemoteKeys::jwks("https://id.example/keys").build(backend, client)?;
/// keys.check().await?; // once, at start-up
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RemoteKeys(pub(crate) Arc<Cache>);

impl RemoteKeys {
    /// Returns the current keys, and fetches them first if necessary. [`KeySet::skipped`] lists the
    /// keys that could not be used.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if the keys cannot be fetched and no earlier set may still be used.
    /// Returns `usage` if a fetch is needed outside a tokio runtime.
    pub async fn keys(&self) -> Result<KeySet, Error> {
        Ok(self.0.get(Need::Any).await?.keys)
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
        Ok(self.0.get(Need::KeyOf(header)).await?.keys)
    }

    /// Returns the public keys in the same JWKS that you can encrypt to.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`keys`](Self::keys).
    #[cfg(feature = "jwe")]
    pub async fn encryption_keys(&self) -> Result<Arc<jose_keys::encryption::JwkSet>, Error> {
        (self.0.get(Need::Any).await?.encryption_keys)()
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
        let named = |error: Error| {
            Error::new(error.code(), format_args!("{}: {}", self.0.source, error.message()))
        };
        self.keys().await?.check_usable().map_err(named)
    }

    /// Tries again with newer keys after `first` has refused the token, if they could change the
    /// result.
    async fn retry(
        &self,
        first: Set,
        refused: Box<(Token<Unverified<'_>>, Error)>,
    ) -> Result<Token<Verified>, Error> {
        let (token, error) = *refused;
        let second = match error.code() {
            _ if first.is_awaited => return Err(error),
            ErrorCode::UnknownKey | ErrorCode::AmbiguousKey => {
                self.0.get(Need::KeyOf(token.header())).await?
            }
            // The key may have been replaced under its name. Far more often the token is forged, so
            // an outage does not change the answer.
            ErrorCode::Signature | ErrorCode::Algorithm => {
                self.0.get(Need::After(first.fetch)).await.map_err(|_| error.clone())?
            }
            _ => return Err(error),
        };
        if second.fetch == first.fetch { Err(error) } else { token.verify(&second.keys) }
    }
}

impl AsyncVerifierStore for RemoteKeys {
    fn issuer(&self) -> Option<&str> {
        self.0.source.issuer.as_deref()
    }

    fn verify_token<'a>(
        &'a self,
        token: Token<Unverified<'a>>,
    ) -> BoxFuture<'a, Result<Token<Verified>, Error>> {
        // The rare paths are boxed, since every request pays for the size of this future.
        Box::pin(async move {
            let first = match self.0.fresh() {
                Some(set) => set,
                None => Box::pin(self.0.get(Need::KeyOf(token.header()))).await?,
            };
            let refused = match token.try_verify(&first.keys) {
                Ok(verified) => return Ok(verified),
                Err(refused) => refused,
            };
            Box::pin(self.retry(first, refused)).await
        })
    }

    fn check_ready(&self) -> BoxFuture<'_, Result<(), Error>> {
        Box::pin(self.check())
    }
}

impl fmt::Debug for RemoteKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RemoteKeys({})", self.0.source)
    }
}
