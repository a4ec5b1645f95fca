//! reqwest as a transport.

use std::sync::OnceLock;

use http::{HeaderValue, Request, Response, header::CONNECTION};
use jose_core::{BoxFuture, Error, ErrorCode};
use jose_remote_core::{Plain, Transport};
use reqwest::Client;
use url::Url;

use crate::internal::{self, cause};

pub(crate) struct Clients {
    home: Url,
    plain: Plain,
    main: Client,
    /// For other origins, if the main one may carry credentials.
    elsewhere: Option<OnceLock<Result<Client, Error>>>,
}

impl Clients {
    pub(crate) fn built_in(
        home: Url,
        plain: Plain,
        authorities: &[Vec<u8>],
    ) -> Result<Self, Error> {
        Ok(Self { main: built_in(&home, authorities)?, home, plain, elsewhere: None })
    }

    pub(crate) fn around(main: Client, home: Url, plain: Plain) -> Self {
        Self { elsewhere: has_own_headers(&main).then(OnceLock::new), home, plain, main }
    }

    async fn fetch(
        &self,
        request: Request<Vec<u8>>,
        max_bytes: usize,
    ) -> Result<Response<Vec<u8>>, Error> {
        let (head, body) = request.into_parts();
        let url: Url =
            head.uri.to_string().parse().map_err(|error| Error::new(ErrorCode::Usage, error))?;
        let client = match self.elsewhere.as_ref().filter(|_| url.origin() != self.home.origin()) {
            Some(other) => {
                other.get_or_init(|| built_in(&self.home, &[])).as_ref().map_err(Error::clone)?
            }
            None => &self.main,
        };
        let request = client
            .request(head.method, url.clone())
            .headers(head.headers)
            .header(CONNECTION, HeaderValue::from_static("close"));
        let request = if body.is_empty() { request } else { request.body(body) };
        let answer = request.send().await.map_err(cause)?;
        // The caller's own client may have followed redirects.
        self.plain.check(answer.url(), &url)?;

        let mut response = Response::new(Vec::new());
        (*response.status_mut(), *response.headers_mut()) =
            (answer.status(), answer.headers().clone());
        if !answer.status().is_success() {
            return Ok(response);
        }
        if answer.content_length().is_some_and(|len| len > max_bytes as u64) {
            return Err(Error::new(
                ErrorCode::Unavailable,
                format_args!("the document is over {max_bytes} bytes"),
            ));
        }
        *response.body_mut() = internal::body(answer, max_bytes).await?;
        Ok(response)
    }
}

impl Transport for Clients {
    fn send(
        &self,
        request: Request<Vec<u8>>,
        max_bytes: usize,
    ) -> BoxFuture<'_, Result<Response<Vec<u8>>, Error>> {
        Box::pin(self.fetch(request, max_bytes))
    }
}

/// Keeps no idle connections. A connection belongs to the runtime that opened it, and that runtime
/// may not be running at the next fetch.
fn built_in(url: &Url, authorities: &[Vec<u8>]) -> Result<Client, Error> {
    internal::client(url, authorities, 0)
}

/// reqwest adds a client's default headers to every request, and shows them only through `Debug`.
/// What cannot be read there counts as a credential.
fn has_own_headers(client: &Client) -> bool {
    let shown = format!("{client:?}");
    let Some((_, headers)) = shown.split_once("default_headers: {") else { return true };
    let mut rest = headers;
    loop {
        let harmless = ["accept", "user-agent"]
            .iter()
            .find_map(|name| rest.strip_prefix(&format!("\"{name}\": \"")));
        match harmless
            .and_then(|value| value.split_once('"'))
            .filter(|(value, _)| !value.ends_with('\\'))
        {
            Some((_, after)) if after.starts_with('}') => return false,
            Some((_, after)) => rest = after.trim_start_matches(", "),
            None => return true,
        }
    }
}
