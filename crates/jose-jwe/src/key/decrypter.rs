use std::{num::NonZeroU32, pin::Pin, sync::Arc};

use jose_core::{BoxFuture, Error};
use jose_keys::{
    Sensitive,
    encryption::{Algorithm, Curve, Encryption},
};

use crate::provider::{Backend, Gcm};

/// The one step of decrypting that needs the key. Everything in it has been checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Request {
    /// `dir`: give the key itself.
    Direct,
    /// AES key wrap or RSA-OAEP: give the content key.
    Unwrap(Vec<u8>),
    /// AES-GCM key wrap: give the content key.
    #[non_exhaustive]
    Open {
        /// The encrypted key.
        wrapped: Vec<u8>,
        /// Its IV.
        iv: [u8; 12],
        /// Its tag.
        tag: [u8; 16],
    },
    /// ECDH with this point, which is on the key's curve: give the shared secret, as wide as the curve.
    Agree(Vec<u8>),
    /// PBES2: give the wrapping key.
    #[non_exhaustive]
    Stretch {
        /// The whole salt, with the algorithm's name.
        salt: Vec<u8>,
        /// The count, which is within the limit.
        iterations: NonZeroU32,
    },
}

/// A private key, a secret or a password, prepared for one algorithm, wherever it is kept.
pub trait Decrypter: Send + Sync {
    /// The only `alg` that this key decrypts.
    fn algorithm(&self) -> Algorithm;

    /// If it has one, a JWE with another `kid` is not tried.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// The curve of a key for ECDH. Without one, it gets no [`Request::Agree`].
    fn curve(&self) -> Option<Curve> {
        None
    }

    /// Whether the key may be used with `encryption`.
    fn allows(&self, _encryption: Encryption) -> bool {
        true
    }

    /// What decrypts the content, on the host.
    fn backend(&self) -> &dyn Backend;

    /// Uses the key.
    ///
    /// # Errors
    ///
    /// [`undecryptable`](crate::backend::undecryptable) if the request is at fault, and never for a
    /// fault of the device.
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
