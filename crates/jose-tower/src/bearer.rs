use std::{fmt, marker::PhantomData, ops::Deref, sync::Arc};

use jose_core::{Error, ErrorCode, Token, token::Validated};

/// The validated token of a request. [`BearerLayer`](crate::BearerLayer) puts it in the request's
/// extensions, and with the `axum` feature it is an extractor.
pub struct Bearer<C>(Arc<Token<Validated<C>>>);

impl<C> Bearer<C> {
    /// Wraps a token that was validated elsewhere: in a test, or by middleware of your own.
    pub fn new(token: Token<Validated<C>>) -> Self {
        Self(Arc::new(token))
    }
}

/// Marks a request that an optional layer let through with no token.
pub(crate) struct Anonymous<C>(pub(crate) PhantomData<fn() -> C>);

impl<C> Clone for Anonymous<C> {
    fn clone(&self) -> Self {
        Self(PhantomData)
    }
}

/// `None` for an anonymous request. A route with no layer for the same `C` fails closed.
pub(crate) fn find<C: Send + Sync + 'static>(
    extensions: &http::Extensions,
) -> Result<Option<&Bearer<C>>, Error> {
    match extensions.get() {
        None if extensions.get::<Anonymous<C>>().is_none() => {
            let message =
                format!("this route has no BearerLayer for {}", std::any::type_name::<C>());
            Err(Error::new(ErrorCode::Usage, message))
        }
        bearer => Ok(bearer),
    }
}

impl<C> Deref for Bearer<C> {
    type Target = Token<Validated<C>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<C> Clone for Bearer<C> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<C> fmt::Debug for Bearer<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bearer").field(&self.0).finish()
    }
}

#[cfg(feature = "axum")]
mod extract {
    use axum_core::extract::{FromRequestParts, OptionalFromRequestParts};
    use http::{StatusCode, request::Parts};

    use super::{Bearer, find};

    /// It answers 401 to an anonymous request, and 500 on a route with no layer for the same `C`.
    impl<C: Send + Sync + 'static, S: Sync> FromRequestParts<S> for Bearer<C> {
        type Rejection = StatusCode;

        async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, StatusCode> {
            optional(parts)?.ok_or(StatusCode::UNAUTHORIZED)
        }
    }

    /// `Option<Bearer<C>>`, behind an [optional](crate::BearerLayer::optional) layer.
    impl<C: Send + Sync + 'static, S: Sync> OptionalFromRequestParts<S> for Bearer<C> {
        type Rejection = StatusCode;

        async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Option<Self>, StatusCode> {
            optional(parts)
        }
    }

    fn optional<C: Send + Sync + 'static>(parts: &Parts) -> Result<Option<Bearer<C>>, StatusCode> {
        find(&parts.extensions).map(Option::<&_>::cloned).map_err(|error| {
            tracing::error!(%error, "could not check a token");
            StatusCode::INTERNAL_SERVER_ERROR
        })
    }
}
