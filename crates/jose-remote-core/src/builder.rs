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
    /// Takes the keys from a JWKS URL.
    pub fn jwks(url: impl Into<String>) -> Builder {
        Builder::new(Location::Jwks(url.into()))
    }

    /// Takes the keys from the OpenID configuration of `issuer`, which must name exactly that issuer.
    pub fn discover(issuer: impl Into<String>) -> Builder {
        Builder::new(Location::Issuer(issuer.into()))
    }
}

/// Settings for [`RemoteKeys`].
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
    /// The issuer that these keys speak for. With discovery the configuration must name this one,
    /// in place of its address: for a provider behind an inner name, or Entra's `{tenantid}`.
    pub fn issuer(self, issuer: impl Into<String>) -> Self {
        Self { issuer: Some(issuer.into()), ..self }
    }

    /// Calls `make` for the headers of each request, such as a token that rotates. Only the origin
    /// of the URL that was given gets them. It runs on the executor, so it must be quick.
    pub fn headers(
        self,
        make: impl Fn() -> Result<HeaderMap, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { headers: Some(Arc::new(make)), ..self }
    }

    /// Allows a plain HTTP address on another machine. Whoever can change that traffic can then
    /// sign for the issuer.
    pub fn allow_http(self) -> Self {
        Self { plain: Plain::Anywhere, ..self }
    }

    /// The time allowed for each document, redirects included: 5 s by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(86_400)), ..self }
    }

    /// How long a set is fresh when the server does not say: 10 minutes by default.
    pub fn default_lifetime(mut self, lifetime: Duration) -> Self {
        self.timing.default_lifetime = lifetime;
        self
    }

    /// The bounds on the server's `Cache-Control`: 30 s to 24 h by default.
    pub fn lifetime_bounds(mut self, bounds: RangeInclusive<Duration>) -> Self {
        self.timing.bounds = bounds;
        self
    }

    /// How long past its lifetime a set still serves while refreshes fail: 1 h by default.
    pub fn max_stale(mut self, max_stale: Duration) -> Self {
        self.timing.max_stale = max_stale;
        self
    }

    /// The least time between fetches that unknown keys and wrong signatures cause: 30 s by default.
    pub fn unknown_key_interval(mut self, interval: Duration) -> Self {
        self.timing.unknown_key_interval = interval;
        self
    }

    /// Admits only these algorithms, as `KeySet::with_algorithms` does.
    pub fn algorithms(self, algorithms: &[Algorithm]) -> Self {
        Self { algorithms: algorithms.into(), ..self }
    }

    /// The size limit and the rule on weak keys.
    pub fn key_options(self, key_options: KeyOptions) -> Self {
        Self { key_options, ..self }
    }

    /// Finishes, without fetching anything yet.
    ///
    /// # Errors
    ///
    /// `usage` for a URL that is not HTTPS or loopback, or settings at odds.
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

    /// The first URL to fetch, and the rule for all.
    ///
    /// # Errors
    ///
    /// `usage` if it is no URL, or breaks that rule.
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
