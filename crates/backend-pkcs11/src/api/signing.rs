use std::{
    fmt,
    sync::{Arc, OnceLock},
    time::Instant,
};

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, ErrorCode, SignStream, Signature, Signer,
};
use jose_keys::{KeyRef, PublicKey, RsaSize, backend::BoundKey, key_pair::KeyPairSigner};

use super::{access::Opened, workers::Workers};
use crate::{
    config::{Options, Uri},
    device::{Counters, Token},
    key::TokenKey,
    object::Origin,
    scheme::Content,
    sys::unavailable,
};

/// A private key or a secret on a token. Clones share it, and any number of threads may use it.
///
/// Its `kid` is the thumbprint of its public half, as for the same key in a file.
#[derive(Clone)]
pub struct SigningKey {
    shared: Arc<Shared>,
    algorithm: Algorithm,
    key_id: Option<String>,
}

struct Shared {
    uri: Uri,
    options: Options,
    key: OnceLock<TokenKey>,
    workers: Workers,
}

impl SigningKey {
    /// Opens the key that an RFC 7512 URI names. The URI loads code, so it must not come from
    /// anyone you do not trust.
    ///
    /// # Errors
    ///
    /// `usage` or `io` for the URI or the module, `pin`, `key_not_found`, `ambiguous_key`, `key`,
    /// `weak_key`, `unsupported`, or `unavailable` if no token is there.
    pub fn open(uri: &str) -> Result<Self, Error> {
        Self::open_with(uri, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn open_with(uri: &str, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let options = &options.for_uri(&uri)?;
        Ok(Self::ready(TokenKey::for_signing(log_in(&uri, options)?, &uri, options)?, options))
    }

    /// Opens the key at its first use, so that a service can start while its HSM is down. Until it
    /// is up, signing gives `unavailable`.
    ///
    /// A header is written before the token is asked, so the `kid` comes from
    /// [`Options::public_key`] or [`with_key_id`](Self::with_key_id).
    ///
    /// # Errors
    ///
    /// `usage` for a bad URI.
    pub fn open_lazily(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        let options = options.clone().algorithm(algorithm);
        let key_id = options.public_key.as_ref().map(key_id);
        Ok(Self { shared: Shared::new(uri.parse()?, options, OnceLock::new()), algorithm, key_id })
    }

    /// Makes a key on the token, under the URI's `object` and `id`: sensitive, not extractable, and
    /// only for signing. An RSA key gets 2048 bits.
    ///
    /// # Errors
    ///
    /// `key` if any object has that label or id, or as for [`open`](Self::open).
    pub fn generate(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        Self::create(uri, Origin::Generate(algorithm, RsaSize::default()), options)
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
        size.check_algorithm(algorithm)?;
        Self::create(uri, Origin::Generate(algorithm, size), options)
    }

    /// Copies a private key or a secret to the token, for migration and tests. A `kid` that it
    /// came with is kept by the result, but not by the token. A token that takes no public objects
    /// gets the private key alone.
    ///
    /// Some devices refuse a private key in the clear. With the feature `wrap`, the key is then
    /// wrapped on the host and unwrapped on the device, under a temporary key.
    ///
    /// # Errors
    ///
    /// As for [`generate`](Self::generate).
    pub fn import<'a>(
        uri: &str,
        key: impl Into<KeyRef<'a>>,
        algorithm: Algorithm,
        options: &Options,
    ) -> Result<Self, Error> {
        let key = BoundKey::for_signing(key, algorithm)?;
        let public = key.public().ok().map(|parts| PublicKey::from_parts(parts, &options.keys));
        let options = Options {
            public_key: options.public_key.clone().or(public.and_then(Result::ok)),
            ..options.clone()
        };
        Ok(Self { key_id: key.key_id(), ..Self::create(uri, Origin::Import(key), &options)? })
    }

    /// The algorithm.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The `kid`.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Sets the `kid`.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Drops the `kid`.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }

    /// The public half, marked with this key's algorithm and ready to publish. A secret has none,
    /// and a token need not keep one.
    pub fn public_key(&self) -> Option<PublicKey> {
        let known = self
            .shared
            .key
            .get()
            .map_or(self.shared.options.public_key.as_ref(), TokenKey::public_key)?;
        known.clone().for_signer(self.algorithm, self.key_id())
    }

    /// A URI that names this key exactly, without the PIN.
    pub fn uri(&self) -> Uri {
        let mut uri = self.shared.key.get().map_or(&self.shared.uri, |key| &key.uri).clone();
        uri.pin = None;
        uri
    }

    /// The counters of this key's token.
    pub fn counters(&self) -> Counters {
        self.shared.key.get().map(|key| key.token.site.tally.read()).unwrap_or_default()
    }

    fn create(uri: &str, origin: Origin<'_>, options: &Options) -> Result<Self, Error> {
        let (uri, options) = (uri.parse()?, &options.clone().algorithm(origin.algorithm()));
        let token = log_in(&uri, options)?;
        let exact = create(&token, &uri, &origin, options)?;
        Ok(Self::ready(TokenKey::for_signing(token, &exact, options)?, options))
    }

    pub(crate) fn ready(key: TokenKey, options: &Options) -> Self {
        let (algorithm, key_id) = (key.algorithm(), key.public_key().map(key_id));
        Self {
            shared: Shared::new(key.uri.clone(), options.clone(), key.into()),
            algorithm,
            key_id,
        }
    }
}

impl Shared {
    fn new(uri: Uri, options: Options, key: OnceLock<TokenKey>) -> Arc<Self> {
        Arc::new(Self { workers: Workers::new(options.max_sessions), uri, options, key })
    }

    fn key(&self) -> Result<&TokenKey, Error> {
        if let Some(key) = self.key.get() {
            return Ok(key);
        }
        // Other tokens may well be present while this one is down.
        let token = log_in(&self.uri, &self.options).map_err(|error| match error.code() {
            ErrorCode::KeyNotFound => unavailable(error.message()),
            _ => error,
        })?;
        let key = TokenKey::for_signing(token, &self.uri, &self.options)?;
        Ok(self.key.get_or_init(|| key))
    }

    fn sign(&self, message: &[u8], deadline: Instant) -> Result<Signature, Error> {
        self.key()?.sign(&Content::Message(message), deadline)
    }
}

impl Signer for SigningKey {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.shared.sign(message, self.shared.options.deadline())
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        self.shared.key()?.sign_stream()
    }
}

impl KeyPairSigner for SigningKey {
    fn public_key(&self) -> Option<PublicKey> {
        Self::public_key(self)
    }
}

/// Signs on this key's own threads, at most [`Options::max_sessions`] of them, and gives
/// `unavailable` after [`Options::timeout`] even if the module never returns.
impl AsyncSigner for SigningKey {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
        Box::pin(async move {
            let (shared, message, deadline) =
                (Arc::clone(&self.shared), message.to_vec(), self.shared.options.deadline());
            self.shared
                .workers
                .run(self.shared.options.timeout, move || shared.sign(&message, deadline))
                .await
        })
    }
}

impl signature::Signer<Signature> for SigningKey {
    fn try_sign(&self, message: &[u8]) -> signature::Result<Signature> {
        Ok(Signer::sign(self, message)?)
    }
}

impl fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningKey")
            .field("uri", &self.uri())
            .field("algorithm", &self.algorithm)
            .finish_non_exhaustive()
    }
}

#[cfg(not(feature = "wrap"))]
pub(super) use crate::object::create;

#[cfg(feature = "wrap")]
pub(super) fn create(
    token: &Arc<Token>,
    uri: &Uri,
    origin: &Origin<'_>,
    options: &Options,
) -> Result<Uri, Error> {
    match (crate::object::create(token, uri, origin, options), origin) {
        (Err(refusal), Origin::Import(key)) if refusal.code() == ErrorCode::Unsupported => {
            crate::transfer::import(token, uri, key, options).map_err(|error| match error.code() {
                ErrorCode::Unsupported => refusal,
                _ => error,
            })
        }
        (outcome, _) => outcome,
    }
}

fn log_in(uri: &Uri, options: &Options) -> Result<Arc<Token>, Error> {
    Ok(Opened::logged_in(uri, options)?.token)
}

fn key_id(key: &PublicKey) -> String {
    key.key_id().map_or_else(|| key.thumbprint(), String::from)
}
