use alloc::boxed::Box;
use core::{future::ready, pin::Pin};

use crate::{
    BoxFuture, Error, Token, VerifierStore,
    token::{Unverified, Verified},
};

/// A store whose keys may have to be fetched first. Every [`VerifierStore`] is one; use it with
/// [`Issuers`](crate::Issuers).
pub trait AsyncVerifierStore: Send + Sync {
    /// The only issuer that these keys speak for, if the store knows it.
    fn issuer(&self) -> Option<&str> {
        None
    }

    /// Gets hold of the token's key and calls [`Token::verify`].
    fn verify_token<'a>(
        &'a self,
        token: Token<Unverified<'a>>,
    ) -> Pin<Box<dyn Future<Output = Result<Token<Verified>, Error>> + Send + 'a>>;

    /// Gets hold of the keys, and fails if no token at all could pass.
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
