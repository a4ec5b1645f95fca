use std::{
    fmt,
    marker::PhantomData,
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use http::Extensions;
use jose_core::{Error, ErrorCode, Token, token::Validated};

/// The validated token of a request. It dereferences to [`Token`], so you can call `claims()` on
/// it.
///
/// [`BearerLayer`](crate::BearerLayer) puts it in the request's extensions. With the `axum` feature
/// it is also an extractor. If several layers with the same `C` accept a request, this is the token
/// of the innermost one.
///
/// ```
/// # use {jose_core::Claims, jose_tower::Bearer};
/// async fn orders(bearer: Bearer<Claims>) -> String {
///     format!("orders of {:?}", bearer.claims().sub)
/// }
/// ```
pub struct Bearer<C>(Arc<Admitted<C>>);

struct Admitted<C> {
    token: Token<Validated<C>>,
    /// `None` if the application made this itself.
    layer: Option<LayerId>,
    outer: Option<Bearer<C>>,
}

/// Tells apart two layers that have the same type of claims.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LayerId(u64);

impl LayerId {
    pub(crate) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl<C> Bearer<C> {
    /// Wraps a token that was validated elsewhere, such as in a test or by your own middleware. If
    /// you put it in a request's extensions, every [`RouteLayer`](crate::RouteLayer) with the same
    /// `C` treats it as accepted, and checks only its own requirements.
    pub fn new(token: Token<Validated<C>>) -> Self {
        Self(Arc::new(Admitted { token, layer: None, outer: None }))
    }
}

/// Marks a request that optional layers let through with no token.
pub(crate) struct Anonymous<C> {
    layers: Vec<LayerId>,
    /// Set when the extractor refuses the request, whose answer can only be a bare status.
    pub(crate) was_refused: Arc<AtomicBool>,
    claims: PhantomData<fn() -> C>,
}

impl<C> Clone for Anonymous<C> {
    fn clone(&self) -> Self {
        Self { layers: self.layers.clone(), was_refused: Arc::clone(&self.was_refused), ..*self }
    }
}

pub(crate) fn admit<C: Send + Sync + 'static>(
    extensions: &mut Extensions,
    layer: LayerId,
    token: Token<Validated<C>>,
) {
    let outer = extensions.remove();
    extensions.insert(Bearer(Arc::new(Admitted { token, layer: Some(layer), outer })));
}

/// Returns the flag that the extractor sets.
pub(crate) fn admit_anonymous<C: 'static>(
    extensions: &mut Extensions,
    layer: LayerId,
) -> Arc<AtomicBool> {
    let mut layers = extensions.remove::<Anonymous<C>>().map(|it| it.layers).unwrap_or_default();
    layers.push(layer);
    let was_refused = Arc::default();
    extensions.insert(Anonymous::<C> {
        layers,
        was_refused: Arc::clone(&was_refused),
        claims: PhantomData,
    });
    was_refused
}

/// Returns the token that `layer` accepted, or `None` if it let the request through with no token.
/// A route that is not inside that layer fails closed.
pub(crate) fn accepted_by<C: Send + Sync + 'static>(
    extensions: &Extensions,
    layer: LayerId,
) -> Result<Option<&Token<Validated<C>>>, Error> {
    let find = |wanted| {
        std::iter::successors(extensions.get::<Bearer<C>>(), |it| it.0.outer.as_ref())
            .find(|it| it.0.layer == wanted)
    };
    match (find(Some(layer)).or_else(|| find(None)), extensions.get::<Anonymous<C>>()) {
        (Some(bearer), _) => Ok(Some(bearer)),
        (None, Some(anonymous)) if anonymous.layers.contains(&layer) => Ok(None),
        _ => Err(no_layer::<C>()
            .with_help("a route's layer must be inside the BearerLayer that made it, and `route()` must be called after `binding` and `revocation`")),
    }
}

fn no_layer<C>() -> Error {
    let message = format!("this route has no BearerLayer for {}", std::any::type_name::<C>());
    Error::new(ErrorCode::Usage, message)
}

impl<C> Deref for Bearer<C> {
    type Target = Token<Validated<C>>;

    fn deref(&self) -> &Self::Target {
        &self.0.token
    }
}

impl<C> Clone for Bearer<C> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<C> fmt::Debug for Bearer<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bearer").field(&self.0.token).finish()
    }
}

#[cfg(feature = "axum")]
mod extract {
    use axum_core::extract::{FromRequestParts, OptionalFromRequestParts};
    use http::{StatusCode, request::Parts};

    use super::{Anonymous, Bearer, Relaxed, no_layer};

    /// Extracts the token. A request without one gets the layer's 401 response, with its challenge.
    /// If the route has no layer with the same `C`, the response is 500.
    impl<C: Send + Sync + 'static, S: Sync> FromRequestParts<S> for Bearer<C> {
        type Rejection = StatusCode;

        async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, StatusCode> {
            optional(parts)?.ok_or_else(|| {
                if let Some(anonymous) = parts.extensions.get::<Anonymous<C>>() {
                    anonymous.was_refused.store(true, Relaxed);
                }
                StatusCode::UNAUTHORIZED
            })
        }
    }

    /// Extracts `Option<Bearer<C>>`, for a route behind an [optional](crate::BearerLayer::optional)
    /// layer.
    impl<C: Send + Sync + 'static, S: Sync> OptionalFromRequestParts<S> for Bearer<C> {
        type Rejection = StatusCode;

        async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Option<Self>, StatusCode> {
            optional(parts)
        }
    }

    fn optional<C: Send + Sync + 'static>(parts: &Parts) -> Result<Option<Bearer<C>>, StatusCode> {
        let bearer = parts.extensions.get().cloned();
        if bearer.is_none() && parts.extensions.get::<Anonymous<C>>().is_none() {
            tracing::error!(error = %no_layer::<C>(), "could not check a token");
            return Err(StatusCode::INTERNAL_SERVER_ERROR);
        }
        Ok(bearer)
    }
}
