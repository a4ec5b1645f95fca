use alloc::{boxed::Box, sync::Arc};
use core::pin::Pin;

use crate::{Algorithm, Error, Signature};

/// The boxed future that the async traits of this library return. Make one with `Box::pin(async
/// move { … })`.
// The traits spell it out: cargo-semver-checks takes one that returns this alias for sealed, and
// would let a new required method pass.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A [`Signer`](crate::Signer) that can wait for a device or a network without blocking its thread.
/// It needs no particular runtime.
///
/// [`Token::sign_async`](crate::Token::sign_async) calls it. Every backend's `SigningKey` is one.
/// An implementation must give the same guarantees as a [`Signer`](crate::Signer), and its future
/// may be dropped before it ends.
pub trait AsyncSigner: Send + Sync {
    /// Returns the algorithm that this key signs with.
    fn algorithm(&self) -> Algorithm;

    /// Returns the `kid` to write in headers. The default is to write none.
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
