use std::{fmt, ops::RangeInclusive, sync::Arc, time::Duration};

use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{KeyOptions, backend::Backend};

use crate::{
    RemoteKeys,
    cache::{Cache, Timing},
    fetch::{self, Fetcher},
    source::Source,
};

/// Settings for [`RemoteKeys`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    location: Location,
    client: Option<reqwest::Client>,
    authorities: Vec<Vec<u8>>,
    timeout: Duration,
    timing: Timing,
    algorithms: Vec<Algorithm>,
    key_options: KeyOptions,
}

#[derive(Clone)]
pub(crate) enum Location {
    Jwks(String),
    Issuer(String),
}

impl Builder {
    /// Fetches with your client. Turn off its redirects, so that each one is checked here; else only
    /// the last can be.
    pub fn client(self, client: reqwest::Client) -> Self {
        Self { client: Some(client), ..self }
    }

    /// Trusts the certificate authorities in `pem`, beside the system's.
    pub fn certificate_authority(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.authorities.push(pem.into());
        self
    }

    /// The time allowed for each document, redirects included: 5 s by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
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

    /// How long past its lifetime a set still serves until a refresh succeeds: 1 h by default.
    pub fn max_stale(mut self, max_stale: Duration) -> Self {
        self.timing.max_stale = max_stale;
        self
    }

    /// The least time between fetches that unknown keys cause: 30 s by default.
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
    /// `usage` for a URL that is not HTTPS or loopback, a bad certificate, or settings at odds.
    pub fn build(self, backend: impl Backend + 'static) -> Result<RemoteKeys, Error> {
        let usage = |message: &str| Error::new(ErrorCode::Usage, message);
        let (text, issuer) = match self.location {
            Location::Jwks(url) => (url, None),
            // OpenID Connect Discovery §4.
            Location::Issuer(issuer) => (
                format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/')),
                Some(issuer),
            ),
        };
        let url = text
            .parse()
            .map_err(|error| usage(&format!("the address of the keys is not a URL: {error}")))?;
        fetch::check_url(&url, &url).map_err(|error| usage(error.message()))?;
        if self.timing.bounds.is_empty() {
            return Err(usage("the lower bound on the lifetime is above the upper one"));
        }
        let client = match self.client {
            Some(_) if !self.authorities.is_empty() => {
                return Err(usage("give a client or an authority, not both"));
            }
            Some(client) => client,
            None => fetch::client(&url, &self.authorities)?,
        };
        let fetcher = Fetcher {
            client,
            timeout: self.timeout,
            max_bytes: self.key_options.current_limits().jwks_bytes,
        };
        let (algorithms, key_options) = (self.algorithms, self.key_options);
        let source =
            Source { url, issuer, fetcher, backend: Box::new(backend), algorithms, key_options };
        Ok(RemoteKeys(Arc::new(Cache::new(source, self.timing))))
    }

    pub(crate) fn new(location: Location) -> Self {
        let (timeout, timing, key_options) =
            (Duration::from_secs(5), Timing::default(), KeyOptions::new());
        Self {
            location,
            client: None,
            authorities: Vec::new(),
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
