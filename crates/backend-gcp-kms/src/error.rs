//! Turns the SDK's errors into this library's errors. No text from the server or from a source of
//! credentials is repeated.

use std::error::Error as _;

use google_cloud_gax::error::{
    CredentialsError,
    rpc::{Code, StatusDetails},
};
use jose_core::{Error, ErrorCode, Quoted};
use jose_kms::{Retry, internal::unreached};

/// `permission` is the last word of the permission that the request needs.
pub(crate) fn explain(permission: &str, name: &str, error: &google_cloud_kms_v1::Error) -> Error {
    let (status, http) = (error.status(), error.http_status_code());
    if status.is_none() && http.is_none() {
        return unanswered(error);
    }
    let needed = format!(
        "grant cloudkms.cryptoKeyVersions.{permission} on the key, and check that the API is enabled"
    );
    // A proxy's answer has no status of Google's, so the HTTP status stands in.
    let (code, problem, help) = match (status.map_or(Code::Unknown, |it| it.code), http) {
        (Code::NotFound, _) | (Code::Unknown, Some(404)) => (
            ErrorCode::KeyNotFound,
            "Google Cloud KMS has no such key or version",
            "check the project, the location and the key ring",
        ),
        (Code::FailedPrecondition, _) => (
            ErrorCode::Key,
            "the version is not enabled, or the key is not for asymmetric signing",
            "",
        ),
        (Code::Unauthenticated, _) | (Code::Unknown, Some(401)) => {
            (ErrorCode::Denied, "Google refuses the credentials", "check that they are current")
        }
        (Code::PermissionDenied, _) | (Code::Unknown, Some(403)) => {
            (ErrorCode::Denied, "access is denied", needed.as_str())
        }
        (Code::ResourceExhausted, _) | (Code::Unknown, Some(429)) => {
            (ErrorCode::Unavailable, "requests are being throttled", "")
        }
        // The request was damaged on its way, and the next may not be.
        (Code::InvalidArgument, _) if status.is_some_and(|it| it.message.contains("checksum")) => {
            (ErrorCode::Unavailable, "the request arrived with a wrong checksum", "")
        }
        (Code::InvalidArgument | Code::OutOfRange | Code::Unimplemented, _)
        | (Code::Unknown, Some(400..=407 | 409..=499)) => {
            (ErrorCode::Usage, "Google Cloud KMS finds the name or the request invalid", "")
        }
        _ => (ErrorCode::Unavailable, "Google Cloud KMS failed", ""),
    };
    let theirs = status.map_or(String::new(), |it| format!(", {}", it.code.name()));
    let (name, http) = (Quoted::whole(name), http.unwrap_or_default());
    let ours = Error::new(code, format_args!("{name}: {problem} (HTTP {http}{theirs})"));
    let ours = if help.is_empty() { ours } else { ours.with_help(help) };
    delay(error).into_iter().fold(ours, Error::with_source)
}

pub(crate) fn damaged() -> Error {
    let message = "the answer of Google Cloud KMS is incomplete, or fails its integrity checks";
    Error::new(ErrorCode::Unavailable, message)
}

fn delay(error: &google_cloud_kms_v1::Error) -> Option<Retry> {
    let in_status = error.status().into_iter().flat_map(|it| &it.details).find_map(|it| match it {
        StatusDetails::RetryInfo(info) => info.retry_delay?.try_into().ok().map(Retry::After),
        _ => None,
    });
    in_status
        .or_else(|| Retry::from_header(error.http_headers()?.get("retry-after")?.to_str().ok()?))
}

fn unanswered(error: &google_cloud_kms_v1::Error) -> Error {
    match error.source().and_then(|it| it.downcast_ref::<CredentialsError>()) {
        Some(cause) if cause.is_transient() => Error::new(
            ErrorCode::Unavailable,
            "the source of the Google credentials failed or did not answer",
        ),
        Some(_) => Error::new(ErrorCode::Denied, "the Google client has no usable credentials")
            .with_help("set GOOGLE_APPLICATION_CREDENTIALS, or run `gcloud auth application-default login`"),
        None if error.is_deserialization() => damaged(),
        None => unreached(
            "Google Cloud KMS",
            error,
            "check the endpoint, and that SSL_CERT_FILE or the system trusts its authority",
            "check the endpoint and any proxy before it",
        ),
    }
}
