//! Verifying keys from a JWKS URL or through OpenID discovery, on any backend. It runs on tokio.
//!
//! ```
//! # use jose_core::{Claims, Error, Issuers, Policy};
//! # use jose_keys::backend::Backend;
//! # async fn check(jwt: &str, backend: impl Backend + 'static) -> Result<(), Error> {
//! let keys = jose_remote::RemoteKeys::discover("https://id.example").build(backend)?;
//! let issuers = Issuers::single(keys, Policy::new().audience("orders"));
//! let token = issuers.verify::<Claims>(jwt).await?;
//! # Ok(()) }
//! ```

#![forbid(unsafe_code)]

mod builder;
mod cache;
mod fetch;
mod source;

use std::{fmt, sync::Arc};

use jose_core::{
    AsyncVerifierStore, BoxFuture, Error, ErrorCode, Header, Token,
    token::{Unverified, Verified},
};
use jose_keys::KeySet;

/// The version that [`Builder::client`] takes.
pub use reqwest;

pub use crate::builder::Builder;
use crate::{builder::Location, cache::Cache};

/// A key set that is fetched at first use and kept fresh. Clones share it.
///
/// A request whose key is cached never waits for a fetch, and concurrent requests share one.
#[derive(Clone)]
pub struct RemoteKeys(Arc<Cache>);

impl RemoteKeys {
    /// Takes the keys from a JWKS URL.
    pub fn jwks(url: impl Into<String>) -> Builder {
        Builder::new(Location::Jwks(url.into()))
    }

    /// Takes the keys from the OpenID configuration of `issuer`, which must name exactly that issuer.
    pub fn discover(issuer: impl Into<String>) -> Builder {
        Builder::new(Location::Issuer(issuer.into()))
    }

    /// The current keys. Call it at start-up to fetch them early, and to see what was skipped.
    ///
    /// # Errors
    ///
    /// `unavailable` if they cannot be fetched.
    pub async fn keys(&self) -> Result<KeySet, Error> {
        self.0.keys(None).await
    }

    /// The current keys, fetched again first if they lack the one for `header`.
    ///
    /// # Errors
    ///
    /// `unavailable` if that key may exist but the server cannot be asked.
    pub async fn keys_for(&self, header: &Header) -> Result<KeySet, Error> {
        self.0.keys(Some(header)).await
    }
}

impl AsyncVerifierStore for RemoteKeys {
    fn issuer(&self) -> Option<&str> {
        self.0.source.issuer()
    }

    fn verify_token<'a>(
        &'a self,
        token: Token<Unverified<'a>>,
    ) -> BoxFuture<'a, Result<Token<Verified>, Error>> {
        Box::pin(async move {
            let keys = self.keys_for(token.header()).await?;
            token.verify(&keys)
        })
    }
}

impl fmt::Debug for RemoteKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RemoteKeys({})", self.0.source)
    }
}

fn unavailable(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, message)
}
