use jose_core::{Algorithm, Error};
use jose_keys::{KeyOptions, PublicKey};

/// One named key in a key service. Implement this trait to add a service.
///
/// Each backend crate has an implementation, such as `jose_backend_vault::Transit`. Programs do not
/// call it themselves: they open a [`SigningKey`](crate::SigningKey) with it as the type parameter.
///
/// The key calls [`new`](Self::new) and [`describe`](Self::describe) when it is opened, and
/// [`sign`](Self::sign) for each signature. The last two run on a tokio thread of this crate. The
/// key adds the retries, the deadline and the check of the first signature.
///
/// An implementation must guarantee these things:
///
/// - It returns `unavailable` for a failure that is worth another try. No other error is retried,
///   unless its source is a [`Retry`](crate::Retry).
/// - It never blocks the thread. A call may be dropped at any point, or run beside another.
/// - Its errors hold no credential, because they are logged.
/// - The exact name in its [`Description`] always means the same key.
///
/// ```
/// # use jose_core::{Algorithm, Error, ErrorCode};
/// # use jose_keys::{KeyOptions, PublicKey};
/// # use jose_kms::{Description, Service};
/// # #[derive(Clone)] struct Sdk;
/// # fn offline<T>() -> Result<T, Error> { Err(Error::new(ErrorCode::Unavailable, "offline")) }
/// # impl Sdk {
/// #     async fn read(&self, _: &str) -> Result<(String, String), Error> { offline() }
/// #     async fn sign(&self, _: &str, _: &str, _: &[u8]) -> Result<Vec<u8>, Error> { offline() }
/// # }
/// struct Mine(Sdk, String);
///
/// impl Service for Mine {
///     type Client = Sdk;
///
///     fn new(client: &Sdk, name: &str) -> Result<Self, Error> {
///         Ok(Self(client.clone(), name.into()))
///     }
///
///     async fn describe(&self, options: &KeyOptions) -> Result<Description, Error> {
///         let (version, jwk) = self.0.read(&self.1).await?;
///         Ok(Description::new(version, PublicKey::parse_with(jwk, options)?))
///     }
///
///     async fn sign(&self, version: &str, alg: Algorithm, input: &[u8]) -> Result<Vec<u8>, Error> {
///         self.0.sign(version, alg.name(), input).await
///     }
/// }
///
/// type SigningKey = jose_kms::SigningKey<Mine>;
/// ```
pub trait Service: Send + Sync + Sized + 'static {
    /// The client through which the service is reached, such as an SDK's client. The caller passes
    /// it to [`SigningKey::open`](crate::SigningKey::open).
    type Client;

    /// Checks the key's name, and keeps it with the client. This must not send a request.
    ///
    /// # Errors
    ///
    /// Returns `usage` if no key can have that name.
    fn new(client: &Self::Client, name: &str) -> Result<Self, Error>;

    /// Fetches the public half and the exact name of the key that the name stands for now. Parse
    /// public keys with `options`.
    ///
    /// # Errors
    ///
    /// Returns `denied` if access is refused, `key_not_found` if there is no such key, `key` if it
    /// is disabled or not for signing, and `unavailable` if another try might succeed.
    fn describe(
        &self,
        options: &KeyOptions,
    ) -> impl Future<Output = Result<Description, Error>> + Send;

    /// Signs with the key that [`describe`](Self::describe) called `exact_name`, and returns the
    /// signature.
    ///
    /// `input` is the digest for RSA and ECDSA, and the whole message for Ed25519 and ML-DSA. An
    /// ECDSA signature may be returned in DER or in the fixed-width form of JWS.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`describe`](Self::describe), and `unsupported` if the service
    /// lacks the algorithm or the message is too long for it.
    fn sign(
        &self,
        exact_name: &str,
        algorithm: Algorithm,
        input: &[u8],
    ) -> impl Future<Output = Result<Vec<u8>, Error>> + Send;
}

/// A key's exact name and its public keys, as [`Service::describe`] returns them.
#[derive(Clone, Debug)]
pub struct Description {
    pub(crate) exact_name: String,
    pub(crate) public_key: PublicKey,
    pub(crate) other_versions: Vec<PublicKey>,
}

impl Description {
    /// Describes a key. `exact_name` must keep naming this key when an alias moves or the key is
    /// rotated.
    pub fn new(exact_name: impl Into<String>, public_key: PublicKey) -> Self {
        Self { exact_name: exact_name.into(), public_key, other_versions: Vec::new() }
    }

    /// Sets the public keys of the other versions whose signatures should still verify. If the
    /// service fixes the algorithm of a version, mark its key with `PublicKey::with_algorithm`.
    #[must_use]
    pub fn with_other_versions(self, other_versions: Vec<PublicKey>) -> Self {
        Self { other_versions, ..self }
    }
}
