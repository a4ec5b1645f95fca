use std::{fmt, ops::RangeInclusive, time::Duration};

use http::HeaderMap;
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{KeyOptions, backend::Backend};

use crate::{client::Clients, keys::RemoteKeys};

impl RemoteKeys {
    /// Takes the keys from a JWKS URL.
    pub fn jwks(url: impl Into<String>) -> Builder {
        Builder::new(jose_remote_core::RemoteKeys::jwks(url))
    }

    /// Takes the keys from the OpenID configuration of `issuer`, which must name exactly that issuer.
    pub fn discover(issuer: impl Into<String>) -> Builder {
        Builder::new(jose_remote_core::RemoteKeys::discover(issuer))
    }
}

/// Settings for [`RemoteKeys`].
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
    /// Fetches with your client. Turn off its redirects, so that each one is checked here; else only
    /// the last can be. Its proxy sees and can change plain HTTP, even to a loopback address.
    ///
    /// If it has default headers, which may be credentials, it is used only for the origin of the
    /// URL that was given, and the built-in client for any other. Prefer [`headers`](Self::headers).
    pub fn client(self, client: reqwest::Client) -> Self {
        Self { client: Some(client), ..self }
    }

    /// Trusts the certificate authorities in `pem`, beside the system's.
    pub fn certificate_authority(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.authorities.push(pem.into());
        self
    }

    settings! {
        /// The issuer that these keys speak for. With discovery the configuration must name this one,
        /// in place of its address: for a provider behind an inner name, or Entra's `{tenantid}`.
        issuer(issuer: impl Into<String>);
        /// Calls `make` for the headers of each request, such as a token that rotates. Only the origin
        /// of the URL that was given gets them. It runs on the executor, so it must be quick.
        headers(make: impl Fn() -> Result<HeaderMap, Error> + Send + Sync + 'static);
        /// Allows a plain HTTP address on another machine. Whoever can change that traffic can then
        /// sign for the issuer.
        allow_http();
        /// The time allowed for each document, redirects included: 5 s by default.
        timeout(timeout: Duration);
        /// How long a set is fresh when the server does not say: 10 minutes by default.
        default_lifetime(lifetime: Duration);
        /// The bounds on the server's `Cache-Control`: 30 s to 24 h by default.
        lifetime_bounds(bounds: RangeInclusive<Duration>);
        /// How long past its lifetime a set still serves while refreshes fail: 1 h by default.
        max_stale(max_stale: Duration);
        /// The least time between fetches that unknown keys and wrong signatures cause: 30 s by default.
        unknown_key_interval(interval: Duration);
        /// Admits only these algorithms, as `KeySet::with_algorithms` does.
        algorithms(algorithms: &[Algorithm]);
        /// The size limit and the rule on weak keys.
        key_options(key_options: KeyOptions);
    }

    /// Finishes, without fetching anything yet.
    ///
    /// # Errors
    ///
    /// `usage` for a URL that is not HTTPS or loopback, a bad certificate, or settings at odds.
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
