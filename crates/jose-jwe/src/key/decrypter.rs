use std::{num::NonZeroU32, pin::Pin, sync::Arc};

use jose_core::{BoxFuture, Error};
use jose_keys::{
    Sensitive,
    encryption::{Algorithm, Curve, Encryption},
};

use crate::provider::{Backend, Gcm};

/// The one step of decrypting that needs the key, which a [`Decrypter`] is asked to take. The
/// values in it have been checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Request {
    /// For `dir`. The answer is the key itself.
    Direct,
    /// For AES key wrap and RSA-OAEP. The answer is the content key inside these bytes.
    Unwrap(Vec<u8>),
    /// For AES-GCM key wrap. The answer is the content key.
    #[non_exhaustive]
    Open {
        /// The encrypted key.
        wrapped: Vec<u8>,
        /// Its IV.
        iv: [u8; 12],
        /// Its tag.
        tag: [u8; 16],
    },
    /// For ECDH with this point, which is on the key's curve. The answer is the shared secret,
    /// padded to the size of the curve.
    Agree(Vec<u8>),
    /// For PBES2. The answer is the wrapping key that PBKDF2 derives from the password.
    #[non_exhaustive]
    Stretch {
        /// The whole salt, with the algorithm's name.
        salt: Vec<u8>,
        /// The count, which is within the limit.
        iterations: NonZeroU32,
    },
}

/// A private key, a secret or a password that decrypts with one algorithm, wherever it is kept.
///
/// [`decrypt`](crate::decrypt) and [`Parsed::decrypt`](crate::Parsed::decrypt) call it, only for
/// the step that needs the key. The `DecryptingKey` of each backend is one. An implementation must
/// give the same error for every request that does not decrypt, and may be called from several
/// threads at the same time.
pub trait Decrypter: Send + Sync {
    /// Returns the only `alg` that this key decrypts.
    fn algorithm(&self) -> Algorithm;

    /// Returns the key's `kid`. If it has one, a JWE with a different `kid` is not tried.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// Returns the curve of a key for ECDH. A key that returns `None` is never sent a
    /// [`Request::Agree`].
    fn curve(&self) -> Option<Curve> {
        None
    }

    /// Whether the key may be used with `encryption`.
    fn allows(&self, _encryption: Encryption) -> bool {
        true
    }

    /// Returns the backend that decrypts the content, in this process.
    fn backend(&self) -> &dyn Backend;

    /// Uses the key to answer `request`.
    ///
    /// # Errors
    ///
    /// Return [`undecryptable`](crate::backend::undecryptable) if the request is at fault. If the
    /// device failed, return `unavailable` instead, so that a good JWE is not reported as damaged.
    fn answer(&self, request: &Request) -> Result<Sensitive, Error>;

    /// A `dir` key, already set up for GCM.
    #[doc(hidden)]
    fn direct_gcm(&self) -> Option<&dyn Gcm> {
        None
    }
}

/// A [`Decrypter`] that can answer without blocking its caller's thread.
pub trait AsyncDecrypter: Decrypter {
    /// Like [`answer`](Decrypter::answer).
    fn answer_async<'a>(
        &'a self,
        request: &'a Request,
    ) -> Pin<Box<dyn Future<Output = Result<Sensitive, Error>> + Send + 'a>>;
}

macro_rules! through_pointers {
    ($($pointer:ty),*) => {$(
        impl<T: Decrypter + ?Sized> Decrypter for $pointer {
            crate::key::decrypter::forward!(|key| &**key);
        }

        impl<T: AsyncDecrypter + ?Sized> AsyncDecrypter for $pointer {
            fn answer_async<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<Sensitive, Error>> {
                T::answer_async(self, request)
            }
        }
    )*};
}

/// The methods of [`Decrypter`], for a type that holds one.
macro_rules! forward {
    (|$outer:ident| $inner:expr) => {
        crate::key::decrypter::forward! {
            |$outer| $inner,
            algorithm() -> jose_keys::encryption::Algorithm,
            key_id() -> Option<&str>,
            curve() -> Option<jose_keys::encryption::Curve>,
            allows(encryption: jose_keys::encryption::Encryption) -> bool,
            backend() -> &dyn Backend,
            answer(request: &Request) -> Result<Sensitive, Error>,
            direct_gcm() -> Option<&dyn crate::provider::Gcm>,
        }
    };
    (|$outer:ident| $inner:expr, $($method:ident($($name:ident: $type:ty)?) -> $output:ty,)*) => {$(
        fn $method(&self $(, $name: $type)?) -> $output {
            let $outer = self;
            Decrypter::$method($inner $(, $name)?)
        }
    )*};
}
pub(super) use forward;

through_pointers!(&T, Box<T>, Arc<T>);
