use std::{fmt, future::ready, marker::PhantomData, sync::Arc};

use jose_core::{BoxFuture, Error};
use jose_keys::{
    Sensitive,
    backend::PublicParts,
    encryption::{Algorithm, BoundKey, Curve, Encryption, Family, Key, Password},
};
use zeroize::Zeroizing;

use super::{
    decrypter::{AsyncDecrypter, Decrypter, Request},
    secret::{self, Direct},
};
use crate::{
    error::undecryptable,
    provider::{Agree, Backend, Gcm, Unwrap},
};

/// A private key, a secret or a password, prepared once for one algorithm on the backend `B`.
///
/// It ignores a JWE's `kid` unless it was given one itself. Clones share the prepared key.
pub struct DecryptingKey<B: ?Sized> {
    prepared: Arc<Prepared>,
    key_id: Option<String>,
    backend: PhantomData<fn(&B)>,
}

struct Prepared {
    backend: Arc<dyn Backend>,
    method: Method,
    algorithm: Algorithm,
    /// The one `enc` that the key's JWK allows.
    only: Option<Encryption>,
}

enum Method {
    Direct(Direct),
    AesWrap(Sensitive),
    GcmWrap(Box<dyn Gcm>),
    /// With the length of the modulus.
    Oaep(Box<dyn Unwrap>, usize),
    Agree(Box<dyn Agree>, Curve),
    Password(Password),
}

impl<B: Backend + Default + 'static> DecryptingKey<B> {
    /// Prepares a private key or a secret.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key does not fit `algorithm` or is marked for another use, and
    /// `unsupported` if the backend cannot use it.
    pub fn new(key: &Key, algorithm: Algorithm) -> Result<Self, Error> {
        DecryptingKey::with_backend(Arc::new(B::default()), key, algorithm).map(DecryptingKey::cast)
    }

    /// Prepares a password.
    ///
    /// # Errors
    ///
    /// Returns `key` if `algorithm` is not one of PBES2, and `unsupported` if the backend lacks it.
    pub fn from_password(password: &Password, algorithm: Algorithm) -> Result<Self, Error> {
        DecryptingKey::password_with_backend(Arc::new(B::default()), password, algorithm)
            .map(DecryptingKey::cast)
    }
}

impl DecryptingKey<dyn Backend> {
    /// Like [`new`](Self::new), on a backend that is chosen at run time.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`new`](Self::new).
    pub fn with_backend(
        backend: Arc<dyn Backend>,
        key: &Key,
        algorithm: Algorithm,
    ) -> Result<Self, Error> {
        let (key_id, key) =
            (key.key_id().map(String::from), BoundKey::for_decrypting(key, algorithm)?);
        secret::check_key_wrap(&*backend, algorithm)?;
        let method = match (algorithm.family(), key.public()) {
            (Family::Direct, _) => Method::Direct(Direct::new(&*backend, key.secret()?)?),
            (Family::AesKw(_), _) => Method::AesWrap(Sensitive::new(key.secret()?)),
            (Family::AesGcmKw(_), _) => Method::GcmWrap(backend.gcm(key.secret()?)?),
            (Family::RsaOaep(_), Ok(PublicParts::Rsa { n, .. })) => {
                Method::Oaep(backend.oaep_private(&key)?, n.len())
            }
            (Family::Ecdh(_), _) => Method::Agree(backend.ecdh_private(&key)?, key.curve()?),
            _ => return Err(key.unsupported()),
        };
        let prepared = Arc::new(Prepared { backend, method, algorithm, only: key.encryption() });
        Ok(Self { prepared, key_id, backend: PhantomData })
    }

    /// Like [`from_password`](Self::from_password), on a backend that is chosen at run time.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`from_password`](Self::from_password).
    pub fn password_with_backend(
        backend: Arc<dyn Backend>,
        password: &Password,
        algorithm: Algorithm,
    ) -> Result<Self, Error> {
        secret::check_takes_password(&*backend, algorithm)?;
        let prepared =
            Prepared { backend, method: Method::Password(password.clone()), algorithm, only: None };
        Ok(Self { prepared: Arc::new(prepared), key_id: None, backend: PhantomData })
    }

    fn cast<B>(self) -> DecryptingKey<B> {
        DecryptingKey { prepared: self.prepared, key_id: self.key_id, backend: PhantomData }
    }
}

impl<B: ?Sized> DecryptingKey<B> {
    /// Refuses a JWE that has a different `kid`. A JWE without a `kid` is still tried.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Tries every JWE, whatever its `kid`.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }
}

impl<B: ?Sized> Decrypter for DecryptingKey<B> {
    fn algorithm(&self) -> Algorithm {
        self.prepared.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn curve(&self) -> Option<Curve> {
        match self.prepared.method {
            Method::Agree(_, curve) => Some(curve),
            _ => None,
        }
    }

    fn allows(&self, encryption: Encryption) -> bool {
        let is_misfit =
            matches!(&self.prepared.method, Method::Direct(key) if !key.fits(encryption));
        !is_misfit && self.prepared.only.is_none_or(|only| only == encryption)
    }

    fn backend(&self) -> &dyn Backend {
        &*self.prepared.backend
    }

    fn answer(&self, request: &Request) -> Result<Sensitive, Error> {
        match (&self.prepared.method, request) {
            (Method::Direct(direct), Request::Direct) => Ok(direct.key.clone()),
            (Method::AesWrap(key), Request::Unwrap(wrapped)) => {
                self.backend().aes_unwrap(key.expose(), wrapped)
            }
            // RFC 8017 §7.1.2, which not every library holds to.
            (Method::Oaep(key, len), Request::Unwrap(wrapped)) if wrapped.len() == *len => {
                key.unwrap(wrapped)
            }
            (Method::GcmWrap(key), Request::Open { wrapped, iv, tag }) => {
                let mut content_key = Zeroizing::new(wrapped.clone());
                key.open(iv, &[], &mut content_key, tag)?;
                Ok(Sensitive::new(&content_key[..]))
            }
            (Method::Agree(key, _), Request::Agree(point)) => key.agree(point),
            (Method::Password(password), Request::Stretch { salt, iterations }) => {
                secret::stretch(self.backend(), self.algorithm(), password, salt, *iterations)
            }
            _ => Err(undecryptable()),
        }
    }

    fn direct_gcm(&self) -> Option<&dyn Gcm> {
        match &self.prepared.method {
            Method::Direct(direct) => direct.gcm.as_deref(),
            _ => None,
        }
    }
}

/// The work is done on the caller's thread. With a password that takes a good part of a second.
impl<B: ?Sized> AsyncDecrypter for DecryptingKey<B> {
    fn answer_async<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<Sensitive, Error>> {
        Box::pin(ready(self.answer(request)))
    }
}

impl<B: ?Sized> Clone for DecryptingKey<B> {
    fn clone(&self) -> Self {
        Self { prepared: Arc::clone(&self.prepared), key_id: self.key_id.clone(), ..*self }
    }
}

impl<B: ?Sized> fmt::Debug for DecryptingKey<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DecryptingKey")
            .field("algorithm", &self.algorithm())
            .field("key_id", &self.key_id)
            .finish_non_exhaustive()
    }
}
