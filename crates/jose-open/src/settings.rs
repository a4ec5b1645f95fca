use std::time::Duration;

use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{KeyOptions, Sensitive};

/// The options of an [`Opener`](crate::Opener), as [a scheme of your own](crate::Opener::scheme)
/// receives them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm that was asked for, if any.
    pub algorithm: Option<Algorithm>,
    /// Whether weak keys are allowed, the limits on a key's size, and the passphrase of an
    /// encrypted key.
    pub key_options: KeyOptions,
    /// The PIN of a device.
    pub pin: Option<Sensitive>,
    /// The timeout for one operation on a device or in a key service, if one was set.
    pub timeout: Option<Duration>,
    /// Whether a service on another machine may be reached over plain HTTP.
    pub allow_http: bool,
    #[cfg_attr(not(feature = "gcp-kms"), allow(dead_code))]
    pub(crate) google_token: Option<Sensitive>,
    #[cfg_attr(not(feature = "azure-key-vault"), allow(dead_code))]
    pub(crate) azure_token: Option<Sensitive>,
}

/// Checks that `token` can be sent in a header.
#[cfg(any(feature = "azure-key-vault", feature = "gcp-kms"))]
pub(crate) fn access_token(token: &Sensitive) -> Result<&str, Error> {
    let text = str::from_utf8(token.expose().trim_ascii()).ok();
    text.filter(|it| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_graphic())).ok_or_else(
        || Error::new(ErrorCode::Denied, "the access token is empty, or is not one word of ASCII"),
    )
}

#[allow(dead_code, reason = "a build with every feature has no use for it")]
pub(crate) fn not_built(feature: &str) -> Error {
    let message = format!("this program was built without the feature `{feature}`");
    Error::new(ErrorCode::Unsupported, message)
        .with_help(format_args!("turn on the cargo feature `{feature}` of jose-open"))
}
