//! The use of reqwest that `jose-backend-vault` shares with this crate. It is no part of the API.

#![allow(clippy::missing_errors_doc)]

use std::error::Error as _;

use jose_core::{Error, ErrorCode};
pub use jose_remote_core::is_loopback;
use reqwest::{Certificate, Client, Response, redirect};
use url::Url;

/// A client for `url` that follows no redirect, and keeps at most `idle` connections.
pub fn client(url: &Url, authorities: &[Vec<u8>], idle: usize) -> Result<Client, Error> {
    client_with(url, authorities, |builder| builder.pool_max_idle_per_host(idle))
}

/// A client for `url` that follows no redirect, with whatever `adjust` adds.
pub fn client_with(
    url: &Url,
    authorities: &[Vec<u8>],
    adjust: impl Fn(reqwest::ClientBuilder) -> reqwest::ClientBuilder,
) -> Result<Client, Error> {
    let usage = |message: &dyn std::fmt::Display| Error::new(ErrorCode::Usage, message);
    let mut roots = Vec::new();
    for pem in authorities {
        let bundle = Certificate::from_pem_bundle(pem).ok().filter(|bundle| !bundle.is_empty());
        roots.extend(bundle.ok_or_else(|| usage(&"the authority is not a PEM certificate"))?);
    }
    let start = || {
        let builder =
            adjust(Client::builder().redirect(redirect::Policy::none()).user_agent("jose-remote"));
        if is_loopback(url) { builder.no_proxy() } else { builder }
    };
    let needs_system_roots = url.scheme() == "https" && roots.is_empty();
    match start().tls_certs_merge(roots.clone()).build() {
        // A small container may have no system roots.
        Err(_) if !needs_system_roots => start().tls_certs_only(roots).build(),
        outcome => outcome,
    }
    .map_err(|error| usage(&format_args!("cannot set up HTTPS: {}", cause(error).message())))
}

/// Stops reading once it has more than `max_bytes`.
pub async fn body(mut answer: Response, max_bytes: usize) -> Result<Vec<u8>, Error> {
    let mut body = Vec::new();
    while body.len() <= max_bytes
        && let Some(chunk) = answer.chunk().await.map_err(cause)?
    {
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// The innermost cause is the one that says what happened.
pub fn cause(error: reqwest::Error) -> Error {
    let error = error.without_url();
    let cause = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    Error::new(
        ErrorCode::Unavailable,
        cause.map_or_else(|| error.to_string(), ToString::to_string).escape_debug(),
    )
}
