use std::{
    fmt,
    sync::{Arc, Once},
};

use http::Response;
use jose_core::{Error, Issuers, Token, token::Validated};
use jose_oauth::{Guard, Request};
use tower_layer::Layer;

use crate::{
    bearer::LayerId,
    refusal::{Hook, Refusal, Standard},
    requirements::requirement_methods,
    route::RouteLayer,
    service::{BearerService, Rules},
};

/// Lets through only requests with a valid bearer token whose claims are a `C`.
///
/// It answers 401 for a missing or rejected token, 403 for one that lacks what is required, and 503
/// while keys are unavailable. [`route`](Self::route) asks more of single routes.
pub struct BearerLayer<C, R = Standard> {
    rules: Arc<Rules<C>>,
    responder: R,
}

impl<C> BearerLayer<C> {
    /// Accepts the tokens of `issuers`. Settings in them that contradict each other are logged.
    pub fn new(issuers: Issuers) -> Self {
        let rules = Rules {
            guard: Guard::new(issuers),
            id: LayerId::new(),
            is_optional: false,
            warning: Once::new(),
        };
        Self { rules: Arc::new(rules), responder: Standard }
    }
}

impl<C, R> BearerLayer<C, R> {
    requirement_methods!();

    /// Names the realm in `WWW-Authenticate`.
    ///
    /// # Errors
    ///
    /// `usage` unless it is printable ASCII with no quote or backslash.
    pub fn realm(self, realm: &str) -> Result<Self, Error> {
        self.rules().realm(realm).map(|guard| self.with_rules(guard))
    }

    /// Takes the token from this header, in place of `Authorization`. With several headers or
    /// cookies named, the first that a request has counts.
    ///
    /// # Errors
    ///
    /// `usage` if that is not a header's name.
    pub fn token_header(self, name: &str) -> Result<Self, Error> {
        self.rules().token_header(name).map(|guard| self.with_rules(guard))
    }

    /// Like [`token_header`](Self::token_header), for a cookie. A browser sends cookies with other
    /// sites' requests too, so guard against those separately.
    ///
    /// # Errors
    ///
    /// `usage` if that is not a cookie's name.
    pub fn token_cookie(self, name: &str) -> Result<Self, Error> {
        self.rules().token_cookie(name).map(|guard| self.with_rules(guard))
    }

    /// Requires each client to prove that its token is its own, with DPoP or mutual TLS.
    ///
    /// Without this, a bound token passes as a plain bearer token, and a warning is logged once.
    #[cfg(feature = "binding")]
    #[must_use]
    pub fn binding(self, binding: jose_oauth::Binding) -> Self {
        let guard = self.rules().binding(binding);
        self.with_rules(guard)
    }

    /// Asks `is_revoked` about each valid token, and answers 401 if it says `true`.
    /// [`Guard::revocation`] has the details and an example.
    #[must_use]
    pub fn revocation<F: Future<Output = Result<bool, Error>> + Send + 'static>(
        self,
        is_revoked: impl Fn(&Token<Validated<C>>, &Request<'_>) -> F + Send + Sync + 'static,
    ) -> Self {
        let guard = self.rules().revocation(is_revoked);
        self.with_rules(guard)
    }

    /// Lets a request with no token through. It then has no [`Bearer`](crate::Bearer). A request with a
    /// bad token is still refused.
    ///
    /// **An anonymous request skips this layer's requirements.** With `require_scope("admin")?.optional()`,
    /// anyone gets in by sending no token, and a warning is logged when the layer is applied. Put
    /// requirements on [`route`](Self::route) instead, which refuses anonymous requests.
    #[must_use]
    pub fn optional(mut self) -> Self {
        Arc::make_mut(&mut self.rules).is_optional = true;
        self
    }

    /// Lets `shape` make the answer to a refused request.
    ///
    /// ```
    /// # use axum::body::Body;
    /// # let layer = jose_tower::BearerLayer::<jose_core::Claims>::new(jose_core::Issuers::new());
    /// let layer = layer.on_refusal(|refusal| {
    ///     refusal.response(Body::from(format!(r#"{{"error":"{}"}}"#, refusal.code())))
    /// });
    /// ```
    pub fn on_refusal<B>(
        self,
        shape: impl Fn(&Refusal) -> Response<B> + Send + Sync + 'static,
    ) -> BearerLayer<C, Hook<B>> {
        BearerLayer { rules: self.rules, responder: Hook(Arc::new(shape)) }
    }

    /// A layer for one route inside this one. It verifies nothing again, and answers as this does.
    pub fn route(&self) -> RouteLayer<C, R>
    where
        R: Clone,
    {
        RouteLayer::new(Arc::clone(&self.rules), self.responder.clone())
    }

    fn rules(&self) -> Guard<C> {
        self.rules.guard.clone()
    }

    fn with_rules(mut self, guard: Guard<C>) -> Self {
        Arc::make_mut(&mut self.rules).guard = guard;
        self
    }
}

impl<C, R: Clone, S> Layer<S> for BearerLayer<C, R> {
    type Service = BearerService<C, S, R>;

    fn layer(&self, inner: S) -> Self::Service {
        if self.rules.is_optional && self.rules.guard.has_requirements() {
            // axum applies a layer once for each route and method.
            self.rules.warning.call_once(|| {
                tracing::warn!(
                    "this BearerLayer is optional, so a request with no token skips its requirements; \
                     put them on `route()` if they must hold for everyone"
                );
            });
        }
        BearerService::new(Arc::clone(&self.rules), self.responder.clone(), inner)
    }
}

impl<C, R: Clone> Clone for BearerLayer<C, R> {
    fn clone(&self) -> Self {
        Self { rules: Arc::clone(&self.rules), responder: self.responder.clone() }
    }
}

impl<C, R> fmt::Debug for BearerLayer<C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BearerLayer").field(&self.rules.guard).finish()
    }
}
