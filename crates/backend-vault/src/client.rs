use std::{fmt, sync::Arc};

use jose_core::{Error, ErrorCode};
use jose_keys::Sensitive;
use jose_kms::Retry;
use jose_remote::internal;
use reqwest::header::{CONTENT_TYPE, HeaderValue, RETRY_AFTER};
use serde::{Deserialize, de::DeserializeOwned};
use url::Url;

use crate::refusal;

/// Room for more than a thousand versions of any key.
const MAX_ANSWER: usize = 4 << 20;

#[derive(Clone)]
pub(crate) enum Credential {
    Fixed(Sensitive),
    Asked(Arc<dyn Fn() -> Result<Sensitive, Error> + Send + Sync>),
}

/// A client for one transit engine. Make one with a [`Builder`](crate::Builder), and pass it to
/// `SigningKey::open`. Clones share their connections.
#[derive(Clone)]
pub struct Client {
    pub(crate) http: reqwest::Client,
    pub(crate) engine: Url,
    pub(crate) token: Option<Credential>,
    pub(crate) namespace: Option<HeaderValue>,
}

#[derive(Deserialize)]
struct Answer<T> {
    data: T,
}

impl Client {
    /// Reads `path` under the engine, or with a `body` writes it.
    pub(crate) async fn call<T: DeserializeOwned>(
        &self,
        path: &str,
        body: Option<String>,
    ) -> Result<T, Error> {
        let (url, token) = (format!("{}/{path}", self.engine), self.token().await?);
        let mut request = match body {
            Some(body) => self.http.post(&url).header(CONTENT_TYPE, "application/json").body(body),
            None => self.http.get(&url),
        };
        // A Vault proxy can demand this.
        request = request.header("x-vault-request", "true");
        for (name, value) in [("x-vault-token", &token), ("x-vault-namespace", &self.namespace)] {
            request = value.iter().fold(request, |request, value| request.header(name, value));
        }
        let unavailable =
            |problem: &str| Error::new(ErrorCode::Unavailable, format_args!("{url}: {problem}"));
        let answer = request.send().await.map_err(|error| refusal::unanswered(&url, error))?;
        let delay =
            answer.headers().get(RETRY_AFTER).and_then(|it| Retry::from_header(it.to_str().ok()?));
        let (status, body) = (answer.status(), internal::body(answer, MAX_ANSWER).await?);
        if !status.is_success() {
            return Err(refusal::explain(&url, status.as_u16(), &body, token.as_ref(), delay));
        }
        serde_json::from_slice(&body)
            .map(|answer: Answer<T>| answer.data)
            .map_err(|_| unavailable("the answer is not that of a transit engine"))
    }

    async fn token(&self) -> Result<Option<HeaderValue>, Error> {
        let denied = |message| Error::new(ErrorCode::Denied, message);
        let token = match self.token.clone() {
            None => return Ok(None),
            Some(Credential::Fixed(token)) => token,
            Some(Credential::Asked(ask)) => tokio::task::spawn_blocking(move || ask())
                .await
                .map_err(|_| denied("the callback for the Vault token panicked"))??,
        };
        let token = token.to_line();
        let mut value = Some(token.expose().trim_ascii())
            .filter(|token| !token.is_empty() && token.iter().all(u8::is_ascii_graphic))
            .and_then(|token| HeaderValue::from_bytes(token).ok())
            .ok_or_else(|| denied("the Vault token is empty, or is not one word of ASCII"))?;
        value.set_sensitive(true);
        Ok(Some(value))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("engine", &self.engine.as_str()).finish_non_exhaustive()
    }
}

/// Whether `text` stays one segment of a path, with no escapes.
pub(crate) fn is_name(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
    text.bytes().all(is_plain) && text.bytes().any(|byte| byte != b'.')
}
