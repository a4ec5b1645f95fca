use std::{fmt, sync::Arc};

use jose_core::{BoxFuture, Error, ErrorCode};
use jose_jwe::{
    Algorithm, AsyncDecrypter, Curve, Decrypter, Key,
    backend::{Backend, BoundKey, Request},
};
use jose_keys::{RsaSize, Sensitive};

use super::{
    kind::Kind,
    publish::no_public_half,
    recipe::NewKey,
    token_key::{TokenKey, Use},
};
use crate::{
    api::{Opened, Workers},
    config::{Options, Uri},
    device::Counters,
    object,
};

/// A private key or an AES key that decrypts JWEs on a device, with one algorithm. Clones share the
/// key.
///
/// It shares the device's sessions and recovery with signing keys. A bad JWE never causes a new
/// login or a restart of the module. The key ignores a JWE's `kid`, unless it has a `kid` itself.
///
/// ```no_run
/// use jose_backend_pkcs11::jwe::{Algorithm, DecryptingKey};
///
/// let uri = "pkcs11:token=prod;object=inbox?module-name=softhsm2&pin-source=file:/run/secrets/pin";
/// let for_senders = DecryptingKey::open(uri, Algorithm::RsaOaep256)?.public_key()?.to_jwk()?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone)]
pub struct DecryptingKey {
    key: Arc<TokenKey>,
    workers: Arc<Workers>,
    key_id: Option<String>,
}

impl DecryptingKey {
    /// Opens the key that `uri` names. An RSA or AES key decrypts once as a test, if a test message
    /// can be encrypted for it.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key does not fit `algorithm`, may not decrypt, or fails the test.
    /// Returns `unsupported` if the device or this crate lacks `algorithm`. Returns the same errors
    /// as [`SigningKey::open`](crate::SigningKey::open) if the login fails or the key cannot be
    /// found.
    pub fn open(uri: &str, algorithm: Algorithm) -> Result<Self, Error> {
        Self::open_with(uri, algorithm, &Options::new())
    }

    /// Like [`open`](Self::open), with options. The options that concern signatures have no effect.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open).
    pub fn open_with(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let key = TokenKey::open(
            Opened::logged_in(&uri, options)?.token,
            &uri,
            (algorithm, Use::Decrypt),
            options,
        )?;
        // An ECDH key needs no test to tell bad input from a fault, and a card may ask for a touch
        // at each use.
        if !matches!(key.kind, Kind::Curve(_)) {
            key.prove()?;
        }
        Ok(Self::new(key))
    }

    /// Generates a key on the device: a 2048-bit RSA key, a P-256 key or an AES key, as `algorithm`
    /// requires. The key cannot sign or be extracted.
    ///
    /// The new key is tested, and is removed again if it does not work.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open) and
    /// [`SigningKey::generate`](crate::SigningKey::generate). It also returns `usage` if
    /// [`Options::exportable`] is set.
    pub fn generate(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        let kind = Kind::for_algorithm(algorithm)?;
        Self::create(
            uri,
            &NewKey { algorithm, kind, size: RsaSize::default(), source: None },
            options,
        )
    }

    /// Like [`generate`](Self::generate), for an RSA key of the given size.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is for an ECDH or AES key. Otherwise it returns the same
    /// errors as [`generate`](Self::generate).
    pub fn generate_rsa(
        uri: &str,
        algorithm: Algorithm,
        size: RsaSize,
        options: &Options,
    ) -> Result<Self, Error> {
        match Kind::for_algorithm(algorithm)? {
            Kind::Rsa => Self::create(
                uri,
                &NewKey { algorithm, kind: Kind::Rsa, size, source: None },
                options,
            ),
            _ => Err(Error::new(ErrorCode::Usage, format_args!("{algorithm} has no RSA key"))),
        }
    }

    /// Like [`generate`](Self::generate), for an ECDH key on the given curve.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is for an RSA or AES key. Otherwise it returns the same
    /// errors as [`generate`](Self::generate).
    pub fn generate_on(
        uri: &str,
        algorithm: Algorithm,
        curve: Curve,
        options: &Options,
    ) -> Result<Self, Error> {
        let new =
            NewKey { algorithm, kind: Kind::Curve(curve), size: RsaSize::default(), source: None };
        match Kind::for_algorithm(algorithm)? {
            Kind::Curve(_) => Self::create(uri, &new, options),
            _ => Err(Error::new(ErrorCode::Usage, format_args!("{algorithm} has no curve"))),
        }
    }

    /// Copies `key` to the device, where it cannot sign or be extracted. If `key` has a `kid`, the
    /// returned key keeps it.
    ///
    /// # Errors
    ///
    /// Returns `key` if `key` cannot decrypt with `algorithm`. Otherwise it returns the same errors
    /// as [`generate`](Self::generate).
    pub fn import(
        uri: &str,
        key: &Key,
        algorithm: Algorithm,
        options: &Options,
    ) -> Result<Self, Error> {
        let (usual, source) =
            (Kind::for_algorithm(algorithm)?, Some(BoundKey::for_decrypting(key, algorithm)?));
        let kind = key.public_parts().and_then(Kind::of_parts).unwrap_or(usual);
        let made = Self::create(
            uri,
            &NewKey { algorithm, kind, size: RsaSize::default(), source },
            options,
        )?;
        Ok(Self { key_id: key.key_id().map(String::from), ..made })
    }

    /// Returns the public half, to give to senders. The private key decrypts once to prove that the
    /// two belong together.
    ///
    /// # Errors
    ///
    /// Returns `key` if the device shows no public half, or if that half does not match the private
    /// key. Returns `key_not_found` if the key has been deleted, and `unavailable` if the device
    /// does not answer.
    pub fn public_key(&self) -> Result<Key, Error> {
        let public = self.key.public.clone().ok_or_else(no_public_half)?;
        self.key.prove()?;
        Ok(self.key_id.iter().fold(public, Key::with_key_id))
    }

    /// Sets the `kid`. The key then decrypts only JWEs that have this `kid` or none.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Removes the `kid`, so that the key is tried whatever `kid` a JWE has.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }

    /// Returns a URI that names exactly this key. It contains no PIN.
    pub fn uri(&self) -> Uri {
        self.key.uri.clone()
    }

    /// Returns the counters of the device that holds this key.
    pub fn counters(&self) -> Counters {
        self.key.token.site.tally.read()
    }

    fn create(uri: &str, new: &NewKey<'_>, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let token = Opened::logged_in(&uri, options)?.token;
        let exact = object::create(&token, &uri, new, options)?;
        let key =
            TokenKey::open(Arc::clone(&token), &exact, (new.algorithm, Use::Decrypt), options);
        // Only using the key shows which hashes the device's OAEP has. Nobody has been given this
        // key yet, so it is safe to delete.
        let key =
            key.and_then(|key| key.prove().map(|()| key)).map_err(|error| match object::delete(
                &token, &exact, options,
            ) {
                Ok(_) => error,
                Err(_) => {
                    error.with_help(format_args!("the key was made, and is still at {exact}"))
                }
            })?;
        Ok(Self::new(key))
    }

    fn new(key: TokenKey) -> Self {
        Self {
            workers: Workers::new(key.options.max_sessions).into(),
            key: key.into(),
            key_id: None,
        }
    }
}

impl Decrypter for DecryptingKey {
    fn algorithm(&self) -> Algorithm {
        self.key.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn curve(&self) -> Option<Curve> {
        match self.key.kind {
            Kind::Curve(curve) => Some(curve),
            _ => None,
        }
    }

    fn backend(&self) -> &dyn Backend {
        &jose_backend_rustcrypto::Backend
    }

    fn answer(&self, request: &Request) -> Result<Sensitive, Error> {
        self.key.answer(request, self.key.options.deadline())
    }
}

impl AsyncDecrypter for DecryptingKey {
    fn answer_async<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<Sensitive, Error>> {
        Box::pin(async move {
            let (key, request, deadline) =
                (Arc::clone(&self.key), request.clone(), self.key.options.deadline());
            self.workers.run(self.key.options.timeout, move || key.answer(&request, deadline)).await
        })
    }
}

impl fmt::Debug for DecryptingKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DecryptingKey")
            .field("uri", &self.key.uri)
            .field("algorithm", &self.key.algorithm)
            .finish_non_exhaustive()
    }
}
