use std::{fmt, ops::RangeInclusive, sync::Arc, time::Duration};

use http::HeaderMap;
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{KeyOptions, backend::Backend};
use url::Url;

use crate::{
    address::Plain,
    cache::Cache,
    fetch::{Fetcher, MakeHeaders},
    keys::RemoteKeys,
    source::Source,
    state::Timing,
    transport::Transport,
};

impl RemoteKeys {
    /// Starts a builder for the keys that are published as a JWKS at `url`.
    pub fn jwks(url: impl Into<String>) -> Builder {
        Builder::new(Location::Jwks(url.into()))
    }

    /// Starts a builder for keys that are found through OpenID discovery, at
    /// `/.well-known/openid-configuration` under `issuer`. That document must name exactly this
    /// issuer, unless you set another with [`Builder::issuer`].
    pub fn discover(issuer: impl Into<String>) -> Builder {
        Builder::new(Location::Issuer(issuer.into()))
    }
}

/// Settings for [`RemoteKeys`]. Get one from [`RemoteKeys::jwks`] or [`RemoteKeys::discover`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    location: Location,
    issuer: Option<String>,
    headers: Option<Arc<MakeHeaders>>,
    plain: Plain,
    timeout: Duration,
    timing: Timing,
    algorithms: Vec<Algorithm>,
    key_options: KeyOptions,
}

#[derive(Clone)]
enum Location {
    Jwks(String),
    Issuer(String),
}

impl Builder {
    /// Sets the issuer that these keys belong to. [`Issuers`](jose_core::Issuers) then uses them
    /// only for that issuer's tokens.
    ///
    /// With discovery, the OpenID configuration must name this issuer instead of the address that
    /// you passed to `discover`. Use it if you reach the provider by an internal name, or for
    /// Entra's `{tenantid}` template.
    pub fn issuer(self, issuer: impl Into<String>) -> Self {
        Self { issuer: Some(issuer.into()), ..self }
    }

    /// Calls `make` for extra headers on each request, such as a credential that rotates. They are
    /// sent only to the origin of the URL that you gave.
    ///
    /// `make` runs on the async executor, so it must be quick. If it returns an error, the fetch
    /// fails with `unavailable`.
    pub fn headers(
        self,
        make: impl Fn() -> Result<HeaderMap, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { headers: Some(Arc::new(make)), ..self }
    }

    /// Allows plain HTTP to a host that is not loopback. Anyone who can change that traffic can
    /// then replace the keys and forge the issuer's tokens.
    pub fn allow_http(self) -> Self {
        Self { plain: Plain::Anywhere, ..self }
    }

    /// Sets the timeout for fetching each document, including redirects. The default is 5 seconds,
    /// and the maximum is one day. Discovery fetches two documents.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// Sets how long the keys are cached if the server's `Cache-Control` gives no lifetime. The
    /// default is 10 minutes.
    pub fn default_lifetime(mut self, lifetime: Duration) -> Self {
        self.timing.default_lifetime = lifetime;
        self
    }

    /// Sets the shortest and longest lifetime that the server's `Cache-Control` can choose. The
    /// default is 30 seconds to 24 hours.
    pub fn lifetime_bounds(mut self, bounds: RangeInclusive<Duration>) -> Self {
        self.timing.bounds = bounds;
        self
    }

    /// Sets how long expired keys stay in use while refreshes fail. The default is one hour.
    pub fn max_stale(mut self, max_stale: Duration) -> Self {
        self.timing.max_stale = max_stale;
        self
    }

    /// Sets the minimum time between the extra fetches that are caused by tokens with an unknown
    /// key or a wrong signature. The default is 30 seconds.
    pub fn unknown_key_interval(mut self, interval: Duration) -> Self {
        self.timing.unknown_key_interval = interval;
        self
    }

    /// Accepts only these algorithms, as
    /// [`KeySet::with_algorithms`](jose_keys::KeySet::with_algorithms) does. By default each key is
    /// used with its own `alg`, or else with the usual algorithm for its type.
    pub fn algorithms(self, algorithms: &[Algorithm]) -> Self {
        Self { algorithms: algorithms.into(), ..self }
    }

    /// Sets the size limit for fetched documents, and whether weak keys are accepted.
    pub fn key_options(self, key_options: KeyOptions) -> Self {
        Self { key_options, ..self }
    }

    /// Builds the key set, without fetching anything yet. `backend` verifies signatures, and
    /// `transport` sends the HTTP requests.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the URL is not valid, or if the range in
    /// [`lifetime_bounds`](Self::lifetime_bounds) is empty. A valid URL uses HTTPS, or plain HTTP
    /// with a loopback host or [`allow_http`](Self::allow_http).
    pub fn build(
        self,
        backend: impl Backend + 'static,
        transport: impl Transport + 'static,
    ) -> Result<RemoteKeys, Error> {
        let (url, plain) = self.target()?;
        if self.timing.bounds.is_empty() {
            return Err(usage("the lower bound on the lifetime is above the upper one"));
        }
        let fetcher = Fetcher {
            transport: Box::new(transport),
            headers: self.headers.map(|make| (make, url.origin())),
            plain,
            timeout: self.timeout,
            max_bytes: self.key_options.current_limits().jwks_bytes,
        };
        let (is_discovery, issuer) = match self.location {
            Location::Jwks(_) => (false, self.issuer),
            Location::Issuer(address) => (true, self.issuer.or(Some(address))),
        };
        let (backend, algorithms, key_options) =
            (Box::new(backend), self.algorithms, self.key_options);
        let source =
            Source { url, is_discovery, issuer, fetcher, backend, algorithms, key_options };
        Ok(RemoteKeys(Arc::new(Cache::new(source, self.timing))))
    }

    /// Returns the first URL to fetch, and the rule on plain HTTP for every URL.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the address is not a URL, or if it breaks that rule.
    #[doc(hidden)]
    pub fn target(&self) -> Result<(Url, Plain), Error> {
        let url = match &self.location {
            Location::Jwks(url) => url.parse(),
            // OpenID Connect Discovery §4.
            Location::Issuer(issuer) => {
                format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/')).parse()
            }
        };
        let url: Url = url.map_err(|error| {
            usage(format_args!("the address of the keys is not a URL: {error}"))
        })?;
        self.plain.check(&url, &url).map_err(|error| match url.scheme() {
            "http" => usage(error.message())
                .with_help("on a network that you trust, opt in with `Builder::allow_http`"),
            _ => usage(error.message()),
        })?;
        Ok((url, self.plain))
    }

    fn new(location: Location) -> Self {
        let (timeout, timing, key_options) =
            (Duration::from_secs(5), Timing::default(), KeyOptions::new());
        Self {
            location,
            issuer: None,
            headers: None,
            plain: Plain::Loopback,
            timeout,
            timing,
            algorithms: Vec::new(),
            key_options,
        }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("timeout", &self.timeout)
            .field("timing", &self.timing)
            .finish_non_exhaustive()
    }
}

fn usage(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Usage, message)
}
