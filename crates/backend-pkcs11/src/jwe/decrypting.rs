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

/// A private key or an AES key on a token, for one algorithm.
///
/// It shares the token's sessions and recovery with signing keys. A bad JWE causes no login and no
/// restart. It ignores a JWE's `kid` unless it was given one itself. Clones share the key.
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
    /// Opens the key that `uri` names. An RSA or AES key decrypts once, as a trial.
    ///
    /// # Errors
    ///
    /// `key` if it is unfit for `algorithm`, `unsupported` if the token lacks that, or as for
    /// [`SigningKey::open`](crate::SigningKey::open).
    pub fn open(uri: &str, algorithm: Algorithm) -> Result<Self, Error> {
        Self::open_with(uri, algorithm, &Options::new())
    }

    /// Like [`open`](Self::open), with options. Those about signatures have no effect.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn open_with(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let key = TokenKey::open(
            Opened::logged_in(&uri, options)?.token,
            &uri,
            (algorithm, Use::Decrypt),
            options,
        )?;
        // ECDH has no doubt to settle, and a card may want a touch for each use.
        if !matches!(key.kind, Kind::Curve(_)) {
            key.prove()?;
        }
        Ok(Self::new(key))
    }

    /// Makes a key on the token that cannot sign or be extracted: RSA of 2048 bits, P-256, or AES.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open) and [`SigningKey::generate`](crate::SigningKey::generate). A key
    /// that turns out not to work is removed again.
    pub fn generate(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        let kind = Kind::for_algorithm(algorithm)?;
        Self::create(
            uri,
            &NewKey { algorithm, kind, size: RsaSize::default(), source: None },
            options,
        )
    }

    /// Like [`generate`](Self::generate), for an RSA key of another size.
    ///
    /// # Errors
    ///
    /// `usage` unless `algorithm` is RSA's, or as for [`generate`](Self::generate).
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

    /// Like [`generate`](Self::generate), on another curve.
    ///
    /// # Errors
    ///
    /// `usage` unless `algorithm` is ECDH's, or as for [`generate`](Self::generate).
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

    /// Copies `key` to the token, where it cannot sign or be extracted.
    ///
    /// # Errors
    ///
    /// As for [`generate`](Self::generate).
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

    /// The public half to publish, if the token shows one. The key decrypts once to prove it.
    ///
    /// # Errors
    ///
    /// `key` if there is none or the proof fails, and `unavailable`.
    pub fn public_key(&self) -> Result<Key, Error> {
        let public = self.key.public.clone().ok_or_else(no_public_half)?;
        self.key.prove()?;
        Ok(self.key_id.iter().fold(public, Key::with_key_id))
    }

    /// Answers only to this `kid`, or to none.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Answers to any `kid`.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }

    /// The URI that names this key exactly, with no PIN.
    pub fn uri(&self) -> Uri {
        self.key.uri.clone()
    }

    /// What has happened on this key's token.
    pub fn counters(&self) -> Counters {
        self.key.token.site.tally.read()
    }

    fn create(uri: &str, new: &NewKey<'_>, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let token = Opened::logged_in(&uri, options)?.token;
        let exact = object::create(&token, &uri, new, options)?;
        let key =
            TokenKey::open(Arc::clone(&token), &exact, (new.algorithm, Use::Decrypt), options);
        // Only a use shows which hashes a token's OAEP has. Nobody has been given this key yet.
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
