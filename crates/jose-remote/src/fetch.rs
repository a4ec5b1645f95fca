//! One bounded GET.

use std::{error::Error as _, time::Duration};

use jose_core::{Error, ErrorCode, Quoted};
use reqwest::{
    Certificate, Client, Response, StatusCode,
    header::{ACCEPT, AGE, CACHE_CONTROL, HeaderMap, LOCATION},
    redirect,
};
use url::{Host, Url};

use crate::unavailable;

const MAX_REDIRECTS: usize = 5;

pub(crate) struct Fetcher {
    pub(crate) client: Client,
    pub(crate) timeout: Duration,
    pub(crate) max_bytes: usize,
}

pub(crate) struct Document {
    pub(crate) body: Vec<u8>,
    pub(crate) lifetime: Option<Duration>,
}

impl Fetcher {
    pub(crate) async fn get(&self, url: &Url) -> Result<Document, Error> {
        let outcome =
            tokio::time::timeout(self.timeout, async { self.read(self.follow(url).await?).await })
                .await;
        outcome
            .unwrap_or_else(|_| {
                Err(unavailable(format_args!("no answer within {:?}", self.timeout)))
            })
            .map_err(|error| {
                unavailable(format_args!("cannot fetch {}: {}", shown(url), error.message()))
            })
    }

    async fn follow(&self, url: &Url) -> Result<Response, Error> {
        let mut url = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let request = self
                .client
                .get(url.clone())
                .header(ACCEPT, "application/json, application/jwk-set+json");
            let response = request.send().await.map_err(transport)?;
            // The caller's own client may have followed redirects.
            check_url(response.url(), &url)?;
            let location = response
                .headers()
                .get(LOCATION)
                .and_then(|value| response.url().join(value.to_str().ok()?).ok());
            match (response.status(), location) {
                (StatusCode::OK, _) => return Ok(response),
                (status, Some(next)) if status.is_redirection() => {
                    check_url(&next, &url)?;
                    url = next;
                }
                (status, _) => {
                    return Err(unavailable(format_args!("the server answered {status}")));
                }
            }
        }
        Err(unavailable(format_args!("more than {MAX_REDIRECTS} redirects")))
    }

    async fn read(&self, mut response: Response) -> Result<Document, Error> {
        let too_large =
            || unavailable(format_args!("the document is over {} bytes", self.max_bytes));
        if response.content_length().is_some_and(|len| len > self.max_bytes as u64) {
            return Err(too_large());
        }
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(transport)? {
            if chunk.len() > self.max_bytes - body.len() {
                return Err(too_large());
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Document { body, lifetime: lifetime(response.headers()) })
    }
}

pub(crate) fn client(url: &Url, authorities: &[Vec<u8>]) -> Result<Client, Error> {
    let usage = |message: &dyn std::fmt::Display| Error::new(ErrorCode::Usage, message);
    let mut builder =
        Client::builder().redirect(redirect::Policy::none()).user_agent("jose-remote");
    for pem in authorities {
        let certificates =
            Certificate::from_pem_bundle(pem).ok().filter(|bundle| !bundle.is_empty());
        builder = builder.tls_certs_merge(
            certificates.ok_or_else(|| usage(&"the authority is not a PEM certificate"))?,
        );
    }
    if is_loopback(url) {
        builder = builder.no_proxy();
    }
    builder.build().map_err(|error| {
        usage(&format_args!("cannot set up HTTPS: {}", transport(error).message()))
    })
}

/// Plain HTTP is for this machine alone, and no other machine may send us to it.
pub(crate) fn check_url(url: &Url, referrer: &Url) -> Result<(), Error> {
    match url.scheme() {
        "https" => Ok(()),
        "http" if is_loopback(url) && is_loopback(referrer) => Ok(()),
        _ => Err(unavailable(format_args!(
            "{} is not HTTPS; plain HTTP is only for loopback hosts",
            shown(url)
        ))),
    }
}

/// A URL without its credentials and its query, which may be secret.
pub(crate) fn shown(url: &Url) -> String {
    let text =
        format!("{}://{}", url.scheme(), &url[url::Position::BeforeHost..url::Position::AfterPath]);
    Quoted::new(&text).to_string()
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// The innermost cause is the one that says what happened.
fn transport(error: reqwest::Error) -> Error {
    let error = error.without_url();
    let cause = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    unavailable(cause.map_or_else(|| error.to_string(), ToString::to_string).escape_debug())
}

/// RFC 9111 §4.2: `max-age`, less the time already spent in caches on the way.
fn lifetime(headers: &HeaderMap) -> Option<Duration> {
    let directives = headers.get_all(CACHE_CONTROL).iter().filter_map(|value| value.to_str().ok());
    let seconds = directives.flat_map(|value| value.split(',')).filter_map(|directive| {
        match directive.trim().to_ascii_lowercase().as_str() {
            "no-cache" | "no-store" => Some(0),
            other => other.strip_prefix("max-age=")?.trim_matches('"').parse::<u64>().ok(),
        }
    });
    let age = headers.get(AGE).and_then(|age| age.to_str().ok()?.parse().ok()).unwrap_or(0);
    seconds.min().map(|seconds| Duration::from_secs(seconds.saturating_sub(age)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_only_from_loopback_to_loopback() {
        let allowed = |url: &str, referrer: &str| {
            check_url(&url.parse().unwrap(), &referrer.parse().unwrap()).is_ok()
        };
        assert!(allowed("http://[::1]/keys", "http://localhost/"));
        assert!(allowed("https://id.example/keys", "https://id.example/"));
        assert!(!allowed("http://127.0.0.1/keys", "https://id.example/"));
        assert!(!allowed("http://localhost.example/keys", "http://localhost/"));
        assert!(!allowed("file:///keys", "http://localhost/"));
    }

    #[test]
    fn lifetime_is_the_shortest_directive_less_the_age() {
        let seconds = |control: &str, age: &str| {
            let headers = [(CACHE_CONTROL, control.parse().unwrap()), (AGE, age.parse().unwrap())];
            lifetime(&headers.into_iter().collect()).map(|lifetime| lifetime.as_secs())
        };
        assert_eq!(seconds("public, Max-Age=300", "20"), Some(280));
        assert_eq!(seconds("max-age=300, no-store", "0"), Some(0));
        assert_eq!(seconds("s-maxage=300", "0"), None);
    }
}
