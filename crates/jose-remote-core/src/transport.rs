use std::{fmt, pin::Pin};

use http::{Request, Response};
use jose_core::{Error, ErrorCode};

/// An HTTP client.
///
/// It must follow no redirect and add no credentials: each redirect is checked here, and
/// [`Builder::headers`](crate::Builder::headers) keeps credentials with their origin. The timeout
/// is applied here too, by dropping the future.
pub trait Transport: Send + Sync {
    /// Sends `request` and returns the answer, whatever its status. It stops reading once the body
    /// is longer than `max_bytes`, and returns what it has.
    ///
    /// The error, for an answer that did not come, is `unavailable`. It is logged, so it must not
    /// repeat the URL's query or the request's headers.
    #[expect(clippy::type_complexity, reason = "the semver check takes an alias for a seal")]
    fn send(
        &self,
        request: Request<Vec<u8>>,
        max_bytes: usize,
    ) -> Pin<Box<dyn Future<Output = Result<Response<Vec<u8>>, Error>> + Send + '_>>;
}

pub(crate) fn unavailable(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, message)
}
