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

/// A key set that is fetched at first use and kept fresh. Clones share it.
///
/// A request whose key is in a fresh set never waits for a fetch, and concurrent requests share one.
#[derive(Clone)]
pub struct RemoteKeys(pub(crate) Arc<Cache>);

impl RemoteKeys {
    /// The current keys, with what was skipped.
    ///
    /// # Errors
    ///
    /// `unavailable` if they cannot be fetched.
    pub async fn keys(&self) -> Result<KeySet, Error> {
        Ok(self.0.get(Need::Any).await?.keys)
    }

    /// The current keys, fetched again first if they lack the one for `header`.
    ///
    /// # Errors
    ///
    /// `unavailable` if that key may exist but the server cannot be asked.
    pub async fn keys_for(&self, header: &Header) -> Result<KeySet, Error> {
        Ok(self.0.get(Need::KeyOf(header)).await?.keys)
    }

    /// The public keys of the same set that one may encrypt to.
    ///
    /// # Errors
    ///
    /// As for [`keys`](Self::keys).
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
        let named = |error: Error| {
            Error::new(error.code(), format_args!("{}: {}", self.0.source, error.message()))
        };
        self.keys().await?.check_usable().map_err(named)
    }

    /// After `first` has refused `token`: tries newer keys, where they could make a difference.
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
