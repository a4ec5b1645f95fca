//! Turns the server's error responses into this library's errors.

use jose_core::{Error, ErrorCode, Quoted};
use jose_kms::{Retry, internal::unreached};
use reqwest::header::HeaderValue;
use serde::Deserialize;

/// What the engine says, with status 500, of a version that will never sign again.
const RETIRED: [&str; 4] =
    ["requested version for signing", "soft-deleted", "invalid key version", "no such key version"];
/// What it says of a version that a lagging standby has not heard of yet.
const TOO_NEW: [&str; 2] = ["does not exist", "higher than the latest"];

#[derive(Default, Deserialize)]
struct Refusal {
    errors: Vec<String>,
}

pub(crate) fn explain(
    url: &str,
    status: u16,
    body: &[u8],
    token: Option<&HeaderValue>,
    delay: Option<Retry>,
) -> Error {
    let errors = serde_json::from_slice::<Refusal>(body).unwrap_or_default().errors.join("; ");
    let mut reason = errors.split_whitespace().collect::<Vec<_>>().join(" ");
    if let Some(token) = token.and_then(|token| token.to_str().ok()) {
        reason = reason.replace(token, "<redacted>");
    }
    let (code, problem) = match status {
        401 | 403 if token.is_none() => (ErrorCode::Denied, "no token was given"),
        401 | 403 => (ErrorCode::Denied, "the token is wrong, has expired or has no right to this"),
        404 => (ErrorCode::KeyNotFound, "there is no such key, mount or namespace"),
        400 if reason.contains("not found") => (ErrorCode::KeyNotFound, "there is no such key"),
        400 | 500 if reason.contains("private part") || reason.contains("private key") => {
            (ErrorCode::Key, "the engine has only the public half of this version")
        }
        400 | 413 | 500 if status == 413 || reason.contains("exceeds allowed length") => (
            ErrorCode::Unsupported,
            "the message is too long for the server's max_json_string_value_length or max_request_size",
        ),
        400 | 500 if RETIRED.iter().any(|text| reason.contains(text)) => {
            (ErrorCode::Key, "this version of the key has been retired or deleted")
        }
        // Redirects are not followed, so that the Vault token never goes to another address.
        300..=399 => (ErrorCode::Unavailable, "the server redirects, as a standby node may"),
        429 => (ErrorCode::Unavailable, "requests are being throttled"),
        503 => (ErrorCode::Unavailable, "the server is sealed or overloaded"),
        // 412 is a replica that has not caught up; 472 and 473 are other kinds of standby.
        400..=499 if !matches!(status, 408 | 412 | 472 | 473) => {
            (ErrorCode::Usage, "the server refuses the request")
        }
        _ => (ErrorCode::Unavailable, "the server failed"),
    };
    let reason = reason.trim_start_matches("1 error occurred: * ");
    let detail =
        if reason.is_empty() { String::new() } else { format!(", {}", Quoted::new(reason)) };
    let error = Error::new(code, format_args!("{url}: {problem} (HTTP {status}{detail})"));
    let may_lag = code == ErrorCode::KeyNotFound
        || code == ErrorCode::Key && TOO_NEW.iter().any(|text| reason.contains(text));
    if may_lag { Some(Retry::Briefly) } else { delay }.into_iter().fold(error, Error::with_source)
}

pub(crate) fn unanswered(url: &str, error: reqwest::Error) -> Error {
    unreached(
        url,
        &error.without_url(),
        "set VAULT_CACERT to the authority of the server's certificate, or VAULT_TLS_SERVER_NAME \
         to a name in it",
        "the server may require mutual TLS; check VAULT_CLIENT_CERT and VAULT_CLIENT_KEY",
    )
}
