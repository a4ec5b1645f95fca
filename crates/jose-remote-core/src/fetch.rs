//! One GET request, with limits on its time, size and redirects.

use std::{sync::Arc, time::Duration};

use http::{
    HeaderMap, Request, Response, StatusCode,
    header::{ACCEPT, AGE, CACHE_CONTROL, LOCATION},
};
use jose_core::Error;
use url::{Origin, Url};

use crate::{
    address::{Plain, shown},
    transport::{Transport, unavailable},
};

const MAX_REDIRECTS: usize = 5;

pub(crate) type MakeHeaders = dyn Fn() -> Result<HeaderMap, Error> + Send + Sync;

pub(crate) struct Fetcher {
    pub(crate) transport: Box<dyn Transport>,
    /// The caller's headers, and the only origin that gets them.
    pub(crate) headers: Option<(Arc<MakeHeaders>, Origin)>,
    pub(crate) plain: Plain,
    pub(crate) timeout: Duration,
    pub(crate) max_bytes: usize,
}

pub(crate) struct Document {
    pub(crate) body: Vec<u8>,
    pub(crate) lifetime: Option<Duration>,
}

impl Fetcher {
    pub(crate) async fn get(&self, url: &Url) -> Result<Document, Error> {
        let outcome = tokio::time::timeout(self.timeout, self.follow(url.clone())).await;
        outcome
            .unwrap_or_else(|_| {
                Err(unavailable(format_args!("no answer within {:?}", self.timeout)))
            })
            .map_err(|error| {
                unavailable(format_args!("cannot fetch {}: {}", shown(url), error.message()))
            })
    }

    async fn follow(&self, mut url: Url) -> Result<Document, Error> {
        for _ in 0..=MAX_REDIRECTS {
            let response = self.transport.send(self.request(&url)?, self.max_bytes).await?;
            let location = response
                .headers()
                .get(LOCATION)
                .and_then(|value| url.join(value.to_str().ok()?).ok());
            match (response.status(), location) {
                (StatusCode::OK, _) => return self.read(response),
                (status, Some(next)) if status.is_redirection() => {
                    self.plain.check(&next, &url)?;
                    url = next;
                }
                (status, _) => {
                    return Err(unavailable(format_args!("the server answered {status}")));
                }
            }
        }
        Err(unavailable(format_args!("more than {MAX_REDIRECTS} redirects")))
    }

    fn request(&self, url: &Url) -> Result<Request<Vec<u8>>, Error> {
        let request =
            Request::get(url.as_str()).header(ACCEPT, "application/json, application/jwk-set+json");
        let mut request =
            request.body(Vec::new()).map_err(|_| unavailable("the URL is not valid in HTTP"))?;
        if let Some((make, _)) = self.headers.as_ref().filter(|(_, home)| *home == url.origin()) {
            let mut headers = make()?;
            headers.values_mut().for_each(|value| value.set_sensitive(true));
            request.headers_mut().extend(headers);
        }
        Ok(request)
    }

    fn read(&self, response: Response<Vec<u8>>) -> Result<Document, Error> {
        let (head, body) = response.into_parts();
        match body.len() <= self.max_bytes {
            true => Ok(Document { body, lifetime: lifetime(&head.headers) }),
            false => {
                Err(unavailable(format_args!("the document is over {} bytes", self.max_bytes)))
            }
        }
    }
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
