//! Turns the SDK's errors into this library's errors. No text from the server or from a source of
//! credentials is repeated.

use std::{error::Error as StdError, iter::successors};

use azure_core::{error::ErrorKind, http::headers::RETRY_AFTER};
use jose_core::{Error, ErrorCode, Quoted};
use jose_kms::{
    Retry,
    internal::{error_name, unreached},
};
use serde_json::Value;

/// `permission` is the key permission that the request needs.
pub(crate) fn explain(permission: &str, name: &str, error: &azure_core::Error) -> Error {
    let ErrorKind::HttpResponse { status, raw_response: answer, .. } = error.kind() else {
        return unanswered(error);
    };
    let body = answer.as_ref().and_then(|it| serde_json::from_slice::<Value>(it.body()).ok());
    let body = body.unwrap_or_default();
    let theirs = body["error"]["innererror"]["code"].as_str().or(body["error"]["code"].as_str());
    let (status, theirs) = (u16::from(*status), theirs.unwrap_or_default());
    let needed = format!("allow `{permission}` on the key, and check the vault's firewall");
    let (code, problem, help) = match (status, theirs) {
        (403, "KeyDisabled") => (ErrorCode::Key, "this version of the key is disabled", ""),
        (403, "KeyOperationForbidden" | "KeyExpired" | "KeyNotYetValid") => {
            (ErrorCode::Key, "the key may not sign, has expired or is not valid yet", "")
        }
        (401, _) => (
            ErrorCode::Denied,
            "Azure refuses the credentials",
            "check that they are current, and are for the vault's tenant",
        ),
        (403, _) => (ErrorCode::Denied, "access is denied", needed.as_str()),
        (404, _) => (ErrorCode::KeyNotFound, "the vault has no such key or version", ""),
        (429, _) => (ErrorCode::Unavailable, "requests are being throttled", ""),
        (408 | 500 | 502.., _) => (ErrorCode::Unavailable, "Azure Key Vault failed", ""),
        _ => (ErrorCode::Usage, "Azure Key Vault refuses the request", ""),
    };
    let (name, theirs) = (Quoted::whole(name), Quoted::new(error_name(theirs)));
    let ours = Error::new(
        code,
        format_args!("{permission} on {name}: {problem} (HTTP {status}, {theirs})"),
    );
    let ours = if help.is_empty() { ours } else { ours.with_help(help) };
    let delay = answer.as_ref().and_then(|it| it.headers().get_optional_str(&RETRY_AFTER));
    delay.and_then(Retry::from_header).into_iter().fold(ours, Error::with_source)
}

pub(crate) fn damaged() -> Error {
    let message = "the answer of Azure Key Vault is incomplete, or is for another key";
    Error::new(ErrorCode::Unavailable, message)
}

fn unanswered(error: &azure_core::Error) -> Error {
    let causes = || successors(Some(error as &dyn StdError), |&cause| cause.source());
    let is_outage = causes().filter_map(|it| it.downcast_ref::<azure_core::Error>()).any(|it| {
        match it.kind() {
            ErrorKind::HttpResponse { status, .. } => matches!(u16::from(*status), 429 | 500..),
            kind => matches!(kind, ErrorKind::Io | ErrorKind::Connection),
        }
    });
    match error.kind() {
        ErrorKind::Credential if is_outage => Error::new(
            ErrorCode::Unavailable,
            "the source of the Azure credentials failed or did not answer",
        ),
        ErrorKind::Credential => {
            Error::new(ErrorCode::Denied, "the Azure client has no usable credentials")
                .with_help("run `az login`, or check the service principal or the managed identity")
        }
        // The SDK has no kind for this.
        _ if causes().any(|it| it.to_string().contains("challenge")) => Error::new(
            ErrorCode::Denied,
            "the server's challenge is malformed, or asks for a token for another domain than its own",
        )
        .with_help("name the vault by its own host, such as NAME.vault.azure.net"),
        ErrorKind::DataConversion => damaged(),
        _ => unreached(
            "Azure Key Vault",
            error,
            "check the vault's host, and that SSL_CERT_FILE or the system trusts its authority",
            "check the vault's host and any proxy before it",
        ),
    }
}
