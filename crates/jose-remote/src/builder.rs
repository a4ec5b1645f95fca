use std::{fmt, ops::RangeInclusive, time::Duration};

use http::HeaderMap;
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{KeyOptions, backend::Backend};

use crate::{client::Clients, keys::RemoteKeys};

impl RemoteKeys {
    /// Starts a builder for the keys that are published as a JWKS at `url`.
    pub fn jwks(url: impl Into<String>) -> Builder {
        Builder::new(jose_remote_core::RemoteKeys::jwks(url))
    }

    /// Starts a builder for keys that are found through OpenID discovery, at
    /// `/.well-known/openid-configuration` under `issuer`. That document must name exactly this
    /// issuer, unless you set another with [`Builder::issuer`].
    pub fn discover(issuer: impl Into<String>) -> Builder {
        Builder::new(jose_remote_core::RemoteKeys::discover(issuer))
    }
}

/// Settings for [`RemoteKeys`]. Get one from [`RemoteKeys::jwks`] or [`RemoteKeys::discover`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    inner: jose_remote_core::Builder,
    client: Option<reqwest::Client>,
    authorities: Vec<Vec<u8>>,
}

macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $type:ty)?);)*) => {$(
        $(#[$doc])*
        pub fn $name(self $(, $argument: $type)?) -> Self {
            Self { inner: self.inner.$name($($argument)?), ..self }
        }
    )*};
}

impl Builder {
    /// Fetches with your own reqwest client instead of the built-in one.
    ///
    /// Turn off the client's redirects, so that this crate can check each one. Otherwise only the
    /// final URL is checked. If the client uses a proxy, that proxy can read and change plain HTTP
    /// traffic, even to a loopback address.
    ///
    /// A client's default headers may be credentials. If it has any besides `Accept` and
    /// `User-Agent`, it is used only for the origin of the URL that you gave, and the built-in
    /// client is used for other origins. Prefer [`headers`](Self::headers) for credentials.
    pub fn client(self, client: reqwest::Client) -> Self {
        Self { client: Some(client), ..self }
    }

    /// Trusts the certificate authorities in `pem`, in addition to the system's. It cannot be
    /// combined with [`client`](Self::client).
    pub fn certificate_authority(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.authorities.push(pem.into());
        self
    }

    settings! {
        /// Sets the issuer that these keys belong to. [`Issuers`](jose_core::Issuers) then uses
        /// them only for that issuer's tokens.
        ///
        /// With discovery, the OpenID configuration must name this issuer instead of the address
        /// that you passed to `discover`. Use it if you reach the provider by an internal name, or
        /// for Entra's `{tenantid}` template.
        issuer(issuer: impl Into<String>);
        /// Calls `make` for extra headers on each request, such as a credential that rotates. They
        /// are sent only to the origin of the URL that you gave.
        ///
        /// `make` runs on the async executor, so it must be quick. If it returns an error, the
        /// fetch fails with `unavailable`.
        headers(make: impl Fn() -> Result<HeaderMap, Error> + Send + Sync + 'static);
        /// Allows plain HTTP to a host that is not loopback. Anyone who can change that traffic can
        /// then replace the keys and forge the issuer's tokens.
        allow_http();
        /// Sets the timeout for fetching each document, including redirects. The default is 5
        /// seconds, and the maximum is one day. Discovery fetches two documents.
        timeout(timeout: Duration);
        /// Sets how long the keys are cached if the server's `Cache-Control` gives no lifetime. The
        /// default is 10 minutes.
        default_lifetime(lifetime: Duration);
        /// Sets the shortest and longest lifetime that the server's `Cache-Control` can choose. The
        /// default is 30 seconds to 24 hours.
        lifetime_bounds(bounds: RangeInclusive<Duration>);
        /// Sets how long expired keys stay in use while refreshes fail. The default is one hour.
        max_stale(max_stale: Duration);
        /// Sets the minimum time between the extra fetches that are caused by tokens with an
        /// unknown key or a wrong signature. The default is 30 seconds.
        unknown_key_interval(interval: Duration);
        /// Accepts only these algorithms, as
        /// [`KeySet::with_algorithms`](jose_keys::KeySet::with_algorithms) does. By default each
        /// key is used with its own `alg`, or else with the usual algorithm for its type.
        algorithms(algorithms: &[Algorithm]);
        /// Sets the size limit for fetched documents, and whether weak keys are accepted.
        key_options(key_options: KeyOptions);
    }

    /// Builds the key set, without fetching anything yet. `backend` verifies signatures.
    ///
    /// # Errors
    ///
    /// Returns `usage` in these cases:
    ///
    /// - The URL is not valid. It must use HTTPS, or plain HTTP with a loopback host or
    ///   [`allow_http`](Self::allow_http).
    /// - A certificate authority is not a PEM certificate, or HTTPS cannot be set up.
    /// - Both a client and a certificate authority were given.
    /// - The range in [`lifetime_bounds`](Self::lifetime_bounds) is empty.
    pub fn build(self, backend: impl Backend + 'static) -> Result<RemoteKeys, Error> {
        let (url, plain) = self.inner.target()?;
        let clients = match self.client {
            Some(_) if !self.authorities.is_empty() => {
                return Err(Error::new(
                    ErrorCode::Usage,
                    "give a client or an authority, not both",
                ));
            }
            Some(client) => Clients::around(client, url, plain),
            None => Clients::built_in(url, plain, &self.authorities)?,
        };
        self.inner.build(backend, clients).map(RemoteKeys)
    }

    fn new(inner: jose_remote_core::Builder) -> Self {
        Self { inner, client: None, authorities: Vec::new() }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}
