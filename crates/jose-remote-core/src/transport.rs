use std::{fmt, pin::Pin};

use http::{Request, Response};
use jose_core::{Error, ErrorCode};

/// The HTTP client with which [`RemoteKeys`](crate::RemoteKeys) fetches documents.
///
/// Implement it for your own client, and pass that to [`Builder::build`](crate::Builder::build).
/// `RemoteKeys` calls it from a tokio task, once for each document and each redirect. The
/// `jose-remote` crate has one built in, which uses reqwest.
///
/// An implementation must guarantee these things:
///
/// - It does not follow redirects. `RemoteKeys` checks and follows each one itself.
/// - It adds no credentials. Use [`Builder::headers`](crate::Builder::headers), which sends them
///   only to the origin that they are meant for.
/// - Its future can be dropped at any time, because that is how the timeout is applied.
pub trait Transport: Send + Sync {
    /// Sends `request` and returns the response, whatever its status. Once the body is longer than
    /// `max_bytes`, it stops reading and returns what it has read.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if no response arrives. The error is logged, so it must not include
    /// the URL's query or the request's headers.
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
