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

/// A private key or an HMAC secret that signs on a device. Clones share the key, and any number of
/// threads may use it.
///
/// Its default `kid` is the thumbprint of its public half, as for the same key in a file. A key
/// without a public half has no default `kid`.
///
/// ```no_run
/// use jose_backend_pkcs11::{Claims, Options, Pin, SigningKey, sign};
///
/// let uri = "pkcs11:token=prod;object=jwt?module-name=softhsm2";
/// let key = SigningKey::open_with(uri, &Options::new().pin(Pin::file("/run/secrets/pin")))?;
/// let jwt = sign(&Claims::new().subject("alice"), &key)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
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
    /// Logs in to the device, and opens the key that an RFC 7512 URI names.
    ///
    /// The URI says which library to load into this process, so never take it from anyone you do
    /// not trust.
    ///
    /// # Errors
    ///
    /// - Returns `usage` if the URI is malformed, if no module is named, or if this process was
    ///   forked from one that had already used a module.
    /// - Returns `io` if the module cannot be found or loaded.
    /// - Returns `unavailable` if the module shows no device, or the device does not answer.
    /// - Returns `pin` if the PIN is missing, wrong or locked, or if only one try is left.
    /// - Returns `key_not_found` if no device or no key matches, and `ambiguous_key` if several do.
    /// - Returns `key` if the key may not sign or does not fit the algorithm.
    /// - Returns `weak_key` if the key is too short.
    /// - Returns `unsupported` if the type of key is not supported, or the device lacks the
    ///   algorithm.
    pub fn open(uri: &str) -> Result<Self, Error> {
        Self::open_with(uri, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open). It also returns `usage` if
    /// [`Options::check_every_signature`] is set and the key has no public half.
    pub fn open_with(uri: &str, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let options = &options.for_uri(&uri)?;
        Ok(Self::ready(TokenKey::for_signing(log_in(&uri, options)?, &uri, options)?, options))
    }

    /// Returns a key that is opened at its first use, so that a service can start while its HSM is
    /// down. Signing returns `unavailable` until the HSM is up.
    ///
    /// A JWT's header is written before the device is contacted, so the `kid` cannot come from the
    /// device. To have one, set [`Options::public_key`] or call [`with_key_id`](Self::with_key_id).
    ///
    /// # Errors
    ///
    /// Returns `usage` if the URI is malformed. The other errors of [`open`](Self::open) are
    /// returned when the key signs.
    pub fn open_lazily(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        let options = options.clone().algorithm(algorithm);
        let key_id = options.public_key.as_ref().map(key_id);
        Ok(Self { shared: Shared::new(uri.parse()?, options, OnceLock::new()), algorithm, key_id })
    }

    /// Generates a key on the device, with the URI's `object` as its label and the URI's `id` as
    /// its id. An RSA key has 2048 bits.
    ///
    /// The key is sensitive and can only sign. It can never leave the device, unless you set
    /// [`Options::exportable`].
    ///
    /// ```no_run
    /// use jose_backend_pkcs11::{Algorithm, Options, Pin, SigningKey};
    ///
    /// let uri = "pkcs11:token=prod;object=jwt?module-name=softhsm2";
    /// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
    /// let key = SigningKey::generate(uri, Algorithm::Es256, &options)?;
    /// # Ok::<(), jose_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Returns `key` if any object on the device already has that label or id, and `unsupported` if
    /// the device cannot make such a key. Returns `usage` if the URI has neither `object` nor `id`,
    /// or if an HMAC secret is to be exportable. Otherwise it returns the same errors as
    /// [`open_with`](Self::open_with).
    pub fn generate(uri: &str, algorithm: Algorithm, options: &Options) -> Result<Self, Error> {
        Self::create(uri, Origin::Generate(algorithm, RsaSize::default()), options)
    }

    /// Like [`generate`](Self::generate), for an RSA key of the given size.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an RSA algorithm. Otherwise it returns the same errors
    /// as [`generate`](Self::generate).
    pub fn generate_rsa(
        uri: &str,
        algorithm: Algorithm,
        size: RsaSize,
        options: &Options,
    ) -> Result<Self, Error> {
        size.check_algorithm(algorithm)?;
        Self::create(uri, Origin::Generate(algorithm, size), options)
    }

    /// Copies a private key or a secret to the device, for a migration or a test. The URI names the
    /// new key, as for [`generate`](Self::generate).
    ///
    /// If `key` has a `kid`, the returned key keeps it, but the device does not store it. If the
    /// device accepts no public objects, only the private key is stored.
    ///
    /// Some devices refuse a plaintext private key. With the feature `wrap`, the key is then
    /// wrapped on the host and unwrapped on the device, under a temporary key.
    ///
    /// # Errors
    ///
    /// Returns `key` if `key` may not sign or does not fit `algorithm`, and `weak_key` if it is too
    /// short. Otherwise it returns the same errors as [`generate`](Self::generate).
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

    /// Returns the algorithm that this key signs with.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Returns the `kid` that this key writes in headers, if it has one.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Sets the `kid` that this key writes in headers.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Removes the `kid`, so that headers have none.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }

    /// Returns the public half, marked with this key's algorithm and ready to publish.
    ///
    /// Returns `None` for a secret, and if the device does not keep the public half. Until a key
    /// from [`open_lazily`](Self::open_lazily) has been opened, this returns only the key that was
    /// given to [`Options::public_key`].
    pub fn public_key(&self) -> Option<PublicKey> {
        let known = self
            .shared
            .key
            .get()
            .map_or(self.shared.options.public_key.as_ref(), TokenKey::public_key)?;
        known.clone().for_signer(self.algorithm, self.key_id())
    }

    /// Returns a URI that names exactly this key. It contains no PIN.
    pub fn uri(&self) -> Uri {
        let mut uri = self.shared.key.get().map_or(&self.shared.uri, |key| &key.uri).clone();
        uri.pin = None;
        uri
    }

    /// Returns the counters of the device that holds this key.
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
        // No device matched. That counts as an outage, since the module may list other devices
        // while this one is down.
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

/// Signs on this key's own threads, of which there are at most [`Options::max_sessions`]. Returns
/// `unavailable` after [`Options::timeout`], even if the call into the module never returns.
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
                // We wrapped a sound key ourselves, so a `key` error also means that the device
                // lacks this kind of key.
                ErrorCode::Unsupported | ErrorCode::Key => refusal,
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
