use alloc::{boxed::Box, sync::Arc};
use core::pin::Pin;

use crate::{Algorithm, Error, Signature};

/// The future of an object-safe trait's method. Make one with `Box::pin(async move { … })`.
// The traits spell it out: cargo-semver-checks takes one that returns this alias for sealed, and
// would let a new required method pass.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A [`Signer`](crate::Signer) that has to wait, such as a cloud KMS client. It needs no particular
/// runtime. Every backend's `SigningKey` is one; use it with [`Token::sign_async`](crate::Token::sign_async).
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
