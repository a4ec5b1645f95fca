use alloc::boxed::Box;
use core::{future::ready, pin::Pin};

use crate::{
    BoxFuture, Error, Token, VerifierStore,
    token::{Unverified, Verified},
};

/// A store of keys that may have to fetch a key before it can verify.
///
/// [`Issuers`](crate::Issuers) calls it once for each token. `RemoteKeys`, in the crate
/// `jose-remote`, is one, and so is every [`VerifierStore`]. An implementation can produce a
/// verified token only by calling [`Token::verify`].
pub trait AsyncVerifierStore: Send + Sync {
    /// Returns the only issuer that these keys sign for, if the store knows it. A store that used
    /// OpenID discovery does.
    fn issuer(&self) -> Option<&str> {
        None
    }

    /// Finds or fetches the token's key, and calls [`Token::verify`]. It must return `unavailable`,
    /// and not a rejection, if the keys could not be fetched.
    fn verify_token<'a>(
        &'a self,
        token: Token<Unverified<'a>>,
    ) -> Pin<Box<dyn Future<Output = Result<Token<Verified>, Error>> + Send + 'a>>;

    /// Fetches the keys if it has to, and fails if none of them is usable.
    fn check_ready(&self) -> Pin<Box<dyn Future<Output = Result<(), Error>> + Send + '_>> {
        Box::pin(ready(Ok(())))
    }
}

impl<S: VerifierStore + Send + Sync> AsyncVerifierStore for S {
    fn verify_token<'a>(
        &'a self,
        token: Token<Unverified<'a>>,
    ) -> BoxFuture<'a, Result<Token<Verified>, Error>> {
        Box::pin(ready(token.verify(self)))
    }

    fn check_ready(&self) -> BoxFuture<'_, Result<(), Error>> {
        Box::pin(ready(self.check_usable()))
    }
}
