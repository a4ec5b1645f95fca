use alloc::{boxed::Box, sync::Arc};
use core::{future::ready, pin::Pin};

use crate::{
    Algorithm, Error, Signature, Token, VerifierStore,
    token::{Unverified, Verified},
};

/// The future of an object-safe trait's method. Make one with `Box::pin(async move { … })`.
// The traits spell it out: cargo-semver-checks takes one that returns this alias for sealed, and
// would let a new required method pass.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A [`Signer`](crate::Signer) that has to wait, such as a cloud KMS client. It needs no particular
/// runtime. Every backend's `SigningKey` is one; use it with [`Token::sign_async`].
pub trait AsyncSigner: Send + Sync {
    /// The algorithm that this key signs with.
    fn algorithm(&self) -> Algorithm;

    /// The `kid` to write in headers.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// Does what [`Signer::sign`](crate::Signer::sign) does, without blocking the executor.
    fn sign_async<'a>(
        &'a self,
        message: &'a [u8],
    ) -> Pin<Box<dyn Future<Output = Result<Signature, Error>> + Send + 'a>>;
}

macro_rules! through_pointers {
    ($($pointer:ty),*) => {$(
        impl<T: AsyncSigner + ?Sized> AsyncSigner for $pointer {
            fn algorithm(&self) -> Algorithm {
                T::algorithm(self)
            }

            fn key_id(&self) -> Option<&str> {
                T::key_id(self)
            }

            fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
                T::sign_async(self, message)
            }
        }
    )*};
}

through_pointers!(&T, Box<T>, Arc<T>);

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
