//! From a URL to a prepared key set.

use std::{fmt, sync::Arc, time::Duration};

use jose_core::{Algorithm, Error, VerifierStore};
use jose_keys::{JwkSet, KeyOptions, KeySet, backend::Backend};
use serde::Deserialize;
use url::Url;

use crate::{
    address::{quoted, shown},
    fetch::{Document, Fetcher},
    transport::unavailable,
};

pub(crate) struct Source {
    /// The OpenID configuration or the JWKS.
    pub(crate) url: Url,
    pub(crate) is_discovery: bool,
    pub(crate) issuer: Option<String>,
    pub(crate) fetcher: Fetcher,
    pub(crate) backend: Box<dyn Backend>,
    pub(crate) algorithms: Vec<Algorithm>,
    pub(crate) key_options: KeyOptions,
}

#[derive(Clone)]
pub(crate) struct Fetched {
    pub(crate) keys: KeySet,
    #[cfg(feature = "jwe")]
    pub(crate) encryption_keys: EncryptionKeys,
    pub(crate) lifetime: Option<Duration>,
    body: Arc<[u8]>,
}

/// Read at first use, since most programs only verify.
#[cfg(feature = "jwe")]
pub(crate) type EncryptionKeys =
    Arc<dyn Fn() -> Result<Arc<jose_keys::encryption::JwkSet>, Error> + Send + Sync>;

#[cfg(feature = "jwe")]
fn encryption_keys(body: Arc<[u8]>, options: KeyOptions) -> EncryptionKeys {
    let keys = std::sync::LazyLock::new(move || {
        jose_keys::encryption::JwkSet::parse_published(body, &options).map(Arc::new)
    });
    Arc::new(move || keys.clone())
}

impl Source {
    /// The longest that a fetch takes.
    pub(crate) fn timeout(&self) -> Duration {
        self.fetcher.timeout * (1 + u32::from(self.is_discovery))
    }

    pub(crate) async fn fetch(
        self: &Arc<Self>,
        previous: Option<Fetched>,
    ) -> Result<Fetched, Error> {
        let url = self.jwks_url().await?;
        let Document { body, lifetime } = self.fetcher.get(&url).await?;
        // The same document keeps its prepared keys, and any tokens cached for them.
        if let Some(previous) = previous.filter(|previous| *previous.body == *body) {
            return Ok(Fetched { lifetime, ..previous });
        }
        let (source, body) = (Arc::clone(self), Arc::<[u8]>::from(body));
        // A large set takes long enough to stall the other tasks.
        let prepare = move || {
            let jwks = JwkSet::parse_published(&body, &source.key_options).map_err(|error| {
                unavailable(format_args!("{} is not a JWKS: {}", shown(&url), error.message()))
            })?;
            let keys = KeySet::with_algorithms(&jwks, &*source.backend, &source.algorithms);
            Ok::<_, Error>(Fetched {
                keys,
                #[cfg(feature = "jwe")]
                encryption_keys: encryption_keys(Arc::clone(&body), source.key_options.clone()),
                lifetime,
                body,
            })
        };
        let fetched: Fetched =
            tokio::task::spawn_blocking(prepare).await.map_err(unavailable)??;
        // It still replaces the old set: the issuer may have withdrawn every key.
        if let Err(error) = fetched.keys.check_usable() {
            tracing::warn!(source = %self, %error, "every token will be refused");
        }
        Ok(fetched)
    }

    async fn jwks_url(&self) -> Result<Url, Error> {
        #[derive(Deserialize)]
        struct Configuration {
            issuer: String,
            jwks_uri: String,
        }

        let Some(expected) = self.issuer.as_ref().filter(|_| self.is_discovery) else {
            return Ok(self.url.clone());
        };
        let body = self.fetcher.get(&self.url).await?.body;
        let found = jose_keys::decode_text(&body)
            .and_then(|text| serde_json::from_str::<Configuration>(&text).ok());
        let found = found
            .ok_or_else(|| unavailable(format_args!("{self} has no `issuer` and `jwks_uri`")))?;
        // OpenID Connect Discovery §4.3.
        if found.issuer != *expected {
            let (found, expected) = (quoted(&found.issuer), quoted(expected));
            return Err(unavailable(format_args!(
                "the OpenID configuration is for {found}, not {expected}"
            ))
            .with_help("the issuer must match exactly, a final slash included"));
        }
        let url = found
            .jwks_uri
            .parse()
            .map_err(|_| unavailable(format_args!("the `jwks_uri` of {self} is not a URL")))?;
        self.fetcher.plain.check(&url, &self.url).map(|()| url)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shown(&self.url))
    }
}
