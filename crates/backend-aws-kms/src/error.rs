//! The SDK's failures as ours.
//!
//! None is kept as a source, and few of their texts are repeated: a refused signature is answered
//! with the whole request, session token included, and a credential helper may print anything.

use std::{error::Error as StdError, iter::successors};

use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_kms::error::{ProvideErrorMetadata, SdkError};
use jose_core::{Error, ErrorCode, Quoted};

pub(crate) fn explain<E>(action: &str, name: &str, error: &SdkError<E>) -> Error
where
    E: ProvideErrorMetadata + StdError + 'static,
{
    let name = Quoted::whole(name);
    let SdkError::ServiceError(answer) = error else { return unanswered(error) };
    let (status, code) = (answer.raw().status().as_u16(), error.code().unwrap_or_default());
    let refusal = |ours, problem: &str| {
        let code = Quoted::new(code);
        Error::new(ours, format_args!("{action} on {name}: {problem} (HTTP {status}, {code})"))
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

pub(crate) fn incomplete() -> Error {
    Error::new(ErrorCode::Unavailable, "the answer of AWS KMS is incomplete")
}

fn unanswered<E: StdError + 'static>(error: &SdkError<E>) -> Error {
    let causes = || successors(error.source(), |cause| (*cause).source());
    let innermost = causes().last().map(ToString::to_string).unwrap_or_default();
    let credentials = causes().find_map(|cause| cause.downcast_ref::<CredentialsError>());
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
    match credentials {
        Some(
            CredentialsError::CredentialsNotLoaded(_) | CredentialsError::InvalidConfiguration(_),
        ) => no_credentials(),
        Some(_) => Error::new(ErrorCode::Unavailable, "the source of the AWS credentials failed"),
        None if innermost.contains("failed to select an auth scheme") => no_credentials(),
        None if is_ours => Error::new(
            ErrorCode::Usage,
            format_args!("the AWS client is not set up: {}", Quoted::new(&innermost)),
        )
        .with_help("check its region (AWS_REGION) and its endpoint"),
        None => Error::new(
            ErrorCode::Unavailable,
            format_args!("cannot reach AWS KMS: {}", Quoted::new(&innermost)),
        ),
    }
}
