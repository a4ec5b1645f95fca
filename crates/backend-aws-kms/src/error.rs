//! Turns the SDK's errors into this library's errors.
//!
//! None is kept as a source, and few of their texts are repeated: a refused signature is answered
//! with the whole request, session token included, and a credential helper may print anything.

use std::{
    error::Error as StdError,
    iter::successors,
    time::{Duration, SystemTime},
};

use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_kms::{
    error::{ProvideErrorMetadata, SdkError},
    primitives::{DateTime, DateTimeFormat},
};
use jose_core::{Error, ErrorCode, Quoted};
use jose_kms::{
    Retry,
    internal::{error_name, unreached},
};

/// The difference between the clocks from which the SDK, too, blames them for a refusal.
const SKEW: Duration = Duration::from_secs(240);

pub(crate) fn explain<E>(action: &str, name: &str, error: &SdkError<E>) -> Error
where
    E: ProvideErrorMetadata + StdError + 'static,
{
    let name = Quoted::whole(name);
    let SdkError::ServiceError(answer) = error else { return unanswered(error) };
    let (status, code) = (answer.raw().status().as_u16(), error.code().unwrap_or_default());
    let delay = answer.raw().headers().get("retry-after").and_then(Retry::from_header);
    let refusal = |ours, problem: &str| {
        let code = Quoted::new(error_name(code));
        let message = format!("{action} on {name}: {problem} (HTTP {status}, {code})");
        delay.into_iter().fold(Error::new(ours, message), Error::with_source)
    };
    // From the API reference: the errors of both actions, and the common ones.
    match code {
        "NotFoundException" => refusal(ErrorCode::KeyNotFound, "AWS KMS has no such key")
            .with_help("check the region and the account; an alias is written alias/NAME"),
        "DisabledException" => refusal(ErrorCode::Key, "the key is disabled"),
        "KMSInvalidStateException" => refusal(
            ErrorCode::Key,
            "the key is pending deletion or import, or its key store is disconnected",
        ),
        "InvalidKeyUsageException" | "UnsupportedOperationException" => {
            refusal(ErrorCode::Key, "the key is not an asymmetric key for this algorithm")
        }
        "InvalidArnException" | "ValidationException" | "ValidationError" => {
            refusal(ErrorCode::Usage, "AWS KMS finds the name or the request invalid")
        }
        "AccessDeniedException" | "NotAuthorized" | "InvalidGrantTokenException" => {
            refusal(ErrorCode::Denied, "access is denied")
                .with_help(format_args!("allow kms:{action} in the key's policy or in IAM"))
        }
        "UnrecognizedClientException"
        | "InvalidClientTokenId"
        | "InvalidSignatureException"
        | "IncompleteSignature"
        | "IncompleteSignatureException"
        | "MissingAuthenticationTokenException"
        | "ExpiredToken"
        | "ExpiredTokenException"
        | "RequestExpired" => refusal(ErrorCode::Denied, "AWS refuses the credentials")
            .with_help("check that they are current, and that this machine's clock is right"),
        "ThrottlingException" | "LimitExceededException" | "RequestLimitExceeded" => {
            refusal(ErrorCode::Unavailable, "requests are being throttled")
        }
        _ if matches!(status, 401 | 403) => refusal(ErrorCode::Denied, "access is denied"),
        "KeyUnavailableException" | "DependencyTimeoutException" | "KMSInternalException" => {
            refusal(ErrorCode::Unavailable, "AWS KMS failed")
        }
        _ if matches!(status, 400..=499) && !matches!(status, 408 | 429) => {
            refusal(ErrorCode::Usage, "the endpoint refuses the request")
        }
        _ => refusal(ErrorCode::Unavailable, "AWS KMS failed"),
    }
}

/// Whether a second try may succeed because of this refusal: the SDK has now dropped expired
/// credentials, or measured how far this machine's clock is off.
pub(crate) fn has_taught<E: ProvideErrorMetadata>(error: &SdkError<E>) -> bool {
    let is_skewed = || {
        let date = error.raw_response()?.headers().get("date")?;
        let theirs = DateTime::from_str(date, DateTimeFormat::HttpDate).ok()?.secs();
        Some(theirs.abs_diff(DateTime::from(SystemTime::now()).secs()) > SKEW.as_secs())
    };
    match error.code().unwrap_or_default() {
        "ExpiredToken" | "ExpiredTokenException" => true,
        "InvalidSignatureException" | "RequestExpired" | "AccessDeniedException" => {
            is_skewed().unwrap_or(false)
        }
        _ => false,
    }
}

pub(crate) fn incomplete() -> Error {
    Error::new(ErrorCode::Unavailable, "the answer of AWS KMS is incomplete")
}

fn unanswered<E: StdError + 'static>(error: &SdkError<E>) -> Error {
    let causes = || successors(error.source(), |cause| (*cause).source());
    let innermost = causes().last().map(ToString::to_string).unwrap_or_default();
    // The chain of providers wraps the error of the one that failed.
    let credentials = || causes().filter_map(|cause| cause.downcast_ref::<CredentialsError>());
    if credentials()
        .any(|it| it.is_non_recoverable() || matches!(it, CredentialsError::SourceExpired(_)))
    {
        let message = "the AWS session has expired, or STS or the sign-in service refuses it";
        return Error::new(ErrorCode::Denied, message).with_help(
            "run `aws sso login` or `aws login` again, or check the role's ARN and its trust policy",
        );
    }
    if innermost.contains("already-expired credentials") {
        let message = "the source of the AWS credentials gives ones that have expired";
        return Error::new(ErrorCode::Denied, message)
            .with_help("log in again, and check this machine's clock");
    }
    if innermost.contains("credentials-login") {
        let message = "this program cannot read a session from `aws login` directly";
        return Error::new(ErrorCode::Denied, message).with_help(
            "use a second profile with `credential_process = aws configure export-credentials \
             --profile NAME --format process`, or build aws-config with `credentials-login`",
        );
    }
    // The SDK has no type for this, and a helper that is started again would prompt again.
    if credentials().next().is_some() && innermost.starts_with("Error retrieving credentials") {
        return Error::new(ErrorCode::Denied, "the credential_process of the AWS profile failed")
            .with_help("run that command yourself to see why");
    }
    let is_ours = match error {
        SdkError::DispatchFailure(failure) => {
            failure.is_user() || innermost.to_lowercase().contains("region")
        }
        other => matches!(other, SdkError::ConstructionFailure(_)),
    };
    let no_credentials = || {
        Error::new(ErrorCode::Denied, "the AWS client has no usable credentials")
            .with_help("set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
    };
    match credentials().last() {
        Some(
            CredentialsError::CredentialsNotLoaded(_) | CredentialsError::InvalidConfiguration(_),
        ) => no_credentials(),
        Some(_) => Error::new(
            ErrorCode::Unavailable,
            "the source of the AWS credentials failed or did not answer",
        ),
        None if innermost.contains("failed to select an auth scheme") => no_credentials(),
        None if is_ours => Error::new(
            ErrorCode::Usage,
            format_args!("the AWS client is not set up: {}", Quoted::new(&innermost)),
        )
        .with_help("check its region (AWS_REGION) and its endpoint"),
        None => unreached(
            "AWS KMS",
            error,
            "check the endpoint, and that SSL_CERT_FILE or the system trusts its authority",
            "check the endpoint and any proxy before it",
        ),
    }
}
