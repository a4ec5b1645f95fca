//! Small values that proofs and assertions share.

use std::sync::Arc;

use base64ct::{Base64UrlUnpadded, Encoding};
use jose_core::{Error, ErrorCode, NumericDate};

pub(crate) type Clock = Arc<dyn Fn() -> NumericDate + Send + Sync>;

pub(crate) fn base64url(bytes: &[u8]) -> String {
    Base64UrlUnpadded::encode_string(bytes)
}

/// Makes a `jti` of 128 random bits.
pub(crate) fn unique_id() -> Result<String, Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| {
        Error::new(
            ErrorCode::Unavailable,
            format_args!("the system gives no random bytes: {error}"),
        )
    })?;
    Ok(base64url(&bytes))
}
