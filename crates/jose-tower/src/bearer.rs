use std::{fmt, ops::Deref, sync::Arc};

use jose_core::{Token, token::Validated};

/// The validated token of a request. [`BearerLayer`](crate::BearerLayer) puts it in the request's
/// extensions, and with the `axum` feature it is an extractor.
pub struct Bearer<C>(pub(crate) Arc<Token<Validated<C>>>);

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

/// A route with no layer for the same `C` answers 500: it fails closed.
#[cfg(feature = "axum")]
impl<C: Send + Sync + 'static, S: Sync> axum_core::extract::FromRequestParts<S> for Bearer<C> {
    type Rejection = http::StatusCode;

    async fn from_request_parts(
        parts: &mut http::request::Parts,
        _: &S,
    ) -> Result<Self, Self::Rejection> {
        parts.extensions.get().cloned().ok_or_else(|| {
            tracing::error!(
                claims = std::any::type_name::<C>(),
                "this route has no BearerLayer for these claims"
            );
            http::StatusCode::INTERNAL_SERVER_ERROR
        })
    }
}
