//! The key types that each software backend exports under its own name.

use std::{
    fmt,
    future::ready,
    marker::PhantomData,
    sync::{Arc, OnceLock},
};

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, SignStream, Signature, Signer, Verifier,
    VerifyStream, token::EncodedHeader,
};

use super::{bound::BoundKey, provider::Backend};
use crate::{
    key::{KeyRef, PublicKey},
    key_pair::KeyPairSigner,
};

/// A private key or a secret that is ready to sign with one algorithm on the backend `B`.
///
/// Prepare it once and reuse it. Clones share the prepared key. Each software backend exports this
/// type as `SigningKey`, with `B` filled in.
///
/// It writes the key's `kid` into each header. If the key has none, a private key uses its
/// thumbprint, and a secret writes no `kid`.
///
/// ```
/// # use jose_core::{Algorithm, Claims, Error};
/// # use jose_keys::{PrivateKey, backend::{Backend, SigningKey}};
/// # fn demo<B: Backend + Default>(pem: &str, claims: &Claims) -> Result<String, Error> {
/// let signer = SigningKey::<B>::new(&PrivateKey::parse(pem)?, Algorithm::Es256)?;
/// jose_core::sign(claims, &signer)
/// # }
/// ```
pub struct SigningKey<B: ?Sized> {
    inner: Arc<dyn Signer>,
    public_key: Option<Arc<PublicKey>>,
    header: OnceLock<Option<EncodedHeader>>,
    algorithm: Algorithm,
    key_id: Option<String>,
    backend: PhantomData<fn(&B)>,
}

/// A public key or a secret that is ready to verify with one algorithm on the backend `B`.
///
/// Prepare it once and reuse it. Clones share the prepared key. Each software backend exports this
/// type as `VerifyingKey`, with `B` filled in.
///
/// If the key was given a `kid`, tokens with a different `kid` are refused. Otherwise a token's
/// `kid` is ignored.
///
/// ```
/// # use jose_core::{Algorithm, Claims, Error, Policy};
/// # use jose_keys::{PublicKey, backend::{Backend, VerifyingKey}};
/// # fn demo<B: Backend + Default>(pem: &str, jwt: &str) -> Result<Claims, Error> {
/// let verifier = VerifyingKey::<B>::new(&PublicKey::parse(pem)?, Algorithm::Es256)?;
/// jose_core::verify(jwt, &verifier, &Policy::new())
/// # }
/// ```
pub struct VerifyingKey<B: ?Sized> {
    inner: Arc<dyn Verifier>,
    algorithm: Algorithm,
    key_id: Option<String>,
    backend: PhantomData<fn(&B)>,
}

impl<B: Backend + ?Sized> SigningKey<B> {
    /// Like [`new`](Self::new), but takes the backend as a value. Use it for a backend that is
    /// chosen at run time or has state.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`new`](Self::new).
    pub fn with_backend<'a>(
        backend: &B,
        key: impl Into<KeyRef<'a>>,
        algorithm: Algorithm,
    ) -> Result<Self, Error> {
        let key = key.into();
        let bound = BoundKey::for_signing(key, algorithm)?;
        let inner = backend.signer(&bound)?.into();
        Ok(Self {
            inner,
            public_key: key.public().cloned().map(Arc::new),
            algorithm,
            key_id: bound.key_id(),
            header: OnceLock::new(),
            backend: PhantomData,
        })
    }
}

impl<B: ?Sized> SigningKey<B> {
    fn named(&self, key_id: Option<String>) -> Self {
        let (inner, public_key) = (Arc::clone(&self.inner), self.public_key.clone());
        Self { inner, public_key, key_id, header: OnceLock::new(), ..*self }
    }
}

impl<B: ?Sized> VerifyingKey<B> {
    fn named(&self, key_id: Option<String>) -> Self {
        Self { inner: Arc::clone(&self.inner), key_id, ..*self }
    }
}

impl<B: Backend + ?Sized> VerifyingKey<B> {
    /// Like [`new`](Self::new), but takes the backend as a value. Use it for a backend that is
    /// chosen at run time or has state.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`new`](Self::new).
    pub fn with_backend<'a>(
        backend: &B,
        key: impl Into<KeyRef<'a>>,
        algorithm: Algorithm,
    ) -> Result<Self, Error> {
        let key = key.into();
        let inner = backend.verifier(&BoundKey::for_verifying(key, algorithm)?)?.into();
        Ok(Self { inner, algorithm, key_id: key.labels().key_id.clone(), backend: PhantomData })
    }
}

impl<B: Backend + Default> VerifyingKey<B> {
    /// Prepares `key` once for each of `algorithms`. Pass the returned list to `verify` in place of
    /// a single key.
    ///
    /// RFC 8725 §3.1 asks for one algorithm per key, so use this only where existing tokens need
    /// it.
    ///
    /// ```
    /// # use jose_core::{Algorithm::*, Claims, Error, Policy};
    /// # use jose_keys::{Secret, backend::{Backend, VerifyingKey}};
    /// # fn check<B: Backend + Default>(jwt: &str, secret: &Secret) -> Result<Claims, Error> {
    /// let keys = VerifyingKey::<B>::for_algorithms(secret, &[Hs256, Hs384, Hs512])?;
    /// jose_core::verify(jwt, &keys, &Policy::new())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the error of [`new`](Self::new) for the first algorithm that the key cannot be
    /// prepared for.
    pub fn for_algorithms<'a>(
        key: impl Into<KeyRef<'a>>,
        algorithms: &[Algorithm],
    ) -> Result<Vec<Self>, Error> {
        let key = key.into();
        algorithms.iter().map(|algorithm| Self::new(key, *algorithm)).collect()
    }
}

macro_rules! common {
    ($($name:ident),*) => {$(
        impl<B: Backend + ?Sized> $name<B> {
            /// Prepares `key` for `algorithm`. Pass a reference to a `PrivateKey`, a `PublicKey`, a
            /// `Secret` or a `Key`.
            ///
            /// # Errors
            ///
            /// - Returns `key` if the key is of the wrong type for `algorithm`, is marked for
            ///   another algorithm, or has `key_ops` that forbid this use. A public key cannot be
            ///   prepared for signing.
            /// - Returns `weak_key` if a secret is too short for `algorithm`.
            /// - Returns `unsupported` if the backend cannot use the key.
            pub fn new<'a>(key: impl Into<KeyRef<'a>>, algorithm: Algorithm) -> Result<Self, Error>
            where
                B: Default,
            {
                Self::with_backend(&B::default(), key, algorithm)
            }
        }

        impl<B: ?Sized> $name<B> {
            /// Returns the algorithm that the key was prepared for.
            pub fn algorithm(&self) -> Algorithm {
                self.algorithm
            }

            /// Returns the key's `kid`, if it has one.
            pub fn key_id(&self) -> Option<&str> {
                self.key_id.as_deref()
            }

            /// Sets the `kid`.
            #[must_use]
            pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
                self.named(Some(key_id.into()))
            }

            /// Removes the `kid`. A signing key then writes none, and a verifying key ignores a
            /// token's `kid`.
            #[must_use]
            pub fn without_key_id(self) -> Self {
                self.named(None)
            }
        }

        impl<B: ?Sized> Clone for $name<B> {
            fn clone(&self) -> Self {
                self.named(self.key_id.clone())
            }
        }

        impl<B: ?Sized> fmt::Debug for $name<B> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("algorithm", &self.algorithm)
                    .field("key_id", &self.key_id)
                    .finish_non_exhaustive()
            }
        }
    )*};
}

common!(SigningKey, VerifyingKey);

impl<B: ?Sized> Signer for SigningKey<B> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.inner.sign(message)
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        self.inner.sign_stream()
    }

    fn encoded_header(&self) -> Option<&EncodedHeader> {
        self.header.get_or_init(|| EncodedHeader::new(self.algorithm, self.key_id())).as_ref()
    }
}

impl<B: ?Sized> KeyPairSigner for SigningKey<B> {
    fn public_key(&self) -> Option<PublicKey> {
        self.public_key.as_deref()?.clone().for_signer(self.algorithm, self.key_id())
    }
}

/// Signs on the calling thread, because signing in software takes only microseconds, or about a
/// millisecond for RSA.
impl<B: ?Sized> AsyncSigner for SigningKey<B> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
        Box::pin(ready(self.inner.sign(message)))
    }
}

impl<B: ?Sized> signature::Signer<Signature> for SigningKey<B> {
    fn try_sign(&self, message: &[u8]) -> signature::Result<Signature> {
        Ok(self.inner.sign(message)?)
    }
}

impl<B: ?Sized> Verifier for VerifyingKey<B> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.inner.verify(message, signature)
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        self.inner.verify_stream()
    }
}

impl<B: ?Sized> signature::Verifier<Signature> for VerifyingKey<B> {
    fn verify(&self, message: &[u8], signature: &Signature) -> signature::Result<()> {
        Ok(self.inner.verify(message, signature.as_bytes())?)
    }
}
