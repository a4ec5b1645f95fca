use jose_core::{Algorithm, Error};
use jose_keys::{KeyOptions, PublicKey};

/// One named key in a key service. Implement this to add a service.
///
/// [`SigningKey`](crate::SigningKey) calls it, on a tokio thread of this crate, and adds the retries,
/// the deadline and the check of the first signature. Each backend crate has an implementation.
///
/// An implementation must guarantee these things:
///
/// - It returns `unavailable` for a failure that is worth another try. No other error is retried,
///   unless its source is a [`Retry`](crate::Retry).
/// - It never blocks the thread. A call may be dropped at any point, or run beside another.
/// - Its errors hold no credential, because they are logged.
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
    /// What the caller reaches the service with.
    type Client;

    /// Takes note of the key's name, without a request.
    ///
    /// # Errors
    ///
    /// `usage` if no key can have that name.
    fn new(client: &Self::Client, name: &str) -> Result<Self, Error>;

    /// Fetches what the name stands for now.
    fn describe(
        &self,
        options: &KeyOptions,
    ) -> impl Future<Output = Result<Description, Error>> + Send;

    /// Signs with the key that [`describe`](Self::describe) called `exact_name`. `input` is the
    /// digest if the algorithm's family has a hash, and else the message. ECDSA may come as DER.
    fn sign(
        &self,
        exact_name: &str,
        algorithm: Algorithm,
        input: &[u8],
    ) -> impl Future<Output = Result<Vec<u8>, Error>> + Send;
}

/// What a [`Service`] says of a key.
#[derive(Clone, Debug)]
pub struct Description {
    pub(crate) exact_name: String,
    pub(crate) public_key: PublicKey,
    pub(crate) other_versions: Vec<PublicKey>,
}

impl Description {
    /// `exact_name` must keep its meaning when an alias moves or the key is rotated.
    pub fn new(exact_name: impl Into<String>, public_key: PublicKey) -> Self {
        Self { exact_name: exact_name.into(), public_key, other_versions: Vec::new() }
    }

    /// Adds the other versions whose signatures still count. If the service fixes the algorithm of
    /// a version, mark its key with `PublicKey::with_algorithm`.
    #[must_use]
    pub fn with_other_versions(self, other_versions: Vec<PublicKey>) -> Self {
        Self { other_versions, ..self }
    }
}
