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

/// A tower layer that lets through only requests with a valid bearer token. It reads the token's
/// claims as a `C`, and passes them on in a [`Bearer`](crate::Bearer).
///
/// It responds with 401 if the token is missing or rejected, with 403 if the token does not meet a
/// requirement, and with 503 while the keys are unavailable. [`Guard`] lists every status. Use
/// [`route`](Self::route) to add requirements for single routes.
///
/// `R` makes the response to a refused request. [`on_refusal`](Self::on_refusal) changes it.
///
/// ```
/// # use {axum::Router, jose_core::{Claims, Error, Issuers}, jose_tower::BearerLayer};
/// # fn protect(app: Router, issuers: Issuers) -> Result<Router, Error> {
/// let layer = BearerLayer::<Claims>::new(issuers).require_scope("orders:read")?;
/// Ok(app.layer(layer))
/// # }
/// ```
pub struct BearerLayer<C, R = Standard> {
    rules: Arc<Rules<C>>,
    responder: R,
}

impl<C> BearerLayer<C> {
    /// Creates a layer that accepts the tokens of `issuers`. If their settings contradict each
    /// other, it logs an error. Call [`Issuers::check`] first to fail at start-up instead.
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

    /// Sets the realm that the `WWW-Authenticate` header of a refusal names.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `realm` is empty, or has a quote, a backslash or a character that is not
    /// printable ASCII.
    pub fn realm(self, realm: &str) -> Result<Self, Error> {
        self.rules().realm(realm).map(|guard| self.with_rules(guard))
    }

    /// Reads the token from the header `name` instead of `Authorization`. The `Bearer` prefix is
    /// optional in any header but `Authorization`.
    ///
    /// If you name several headers or cookies, they are tried in that order, and the first token
    /// that is found is used. Name `Authorization` too if you still want it read.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `name` is not a valid header name.
    pub fn token_header(self, name: &str) -> Result<Self, Error> {
        self.rules().token_header(name).map(|guard| self.with_rules(guard))
    }

    /// Reads the token from the cookie `name` instead of `Authorization`. You can combine it with
    /// [`token_header`](Self::token_header).
    ///
    /// A browser also sends cookies with requests that other sites start, so you need separate
    /// protection against cross-site request forgery (CSRF).
    ///
    /// # Errors
    ///
    /// Returns `usage` if `name` is not a valid cookie name.
    pub fn token_cookie(self, name: &str) -> Result<Self, Error> {
        self.rules().token_cookie(name).map(|guard| self.with_rules(guard))
    }

    /// Requires each client to prove that it owns its token, with DPoP or mutual TLS.
    ///
    /// Without this, a bound token passes as a plain bearer token, and a warning is logged once.
    /// Call it before [`route`](Self::route).
    #[cfg(feature = "binding")]
    #[must_use]
    pub fn binding(self, binding: jose_oauth::Binding) -> Self {
        let guard = self.rules().binding(binding);
        self.with_safeguard(guard)
    }

    /// Calls `is_revoked` for each valid token, and responds with 401 if it returns `true`.
    /// [`Guard::revocation`] has the details and an example. Call it before
    /// [`route`](Self::route).
    #[must_use]
    pub fn revocation<F: Future<Output = Result<bool, Error>> + Send + 'static>(
        self,
        is_revoked: impl Fn(&Token<Validated<C>>, &Request<'_>) -> F + Send + Sync + 'static,
    ) -> Self {
        let guard = self.rules().revocation(is_revoked);
        self.with_safeguard(guard)
    }

    /// Lets requests without a token through. They have no [`Bearer`](crate::Bearer), so a handler
    /// takes `Option<Bearer<C>>`. A request with a bad token is still refused.
    ///
    /// **An anonymous request skips this layer's requirements.** With
    /// `require_scope("admin")?.optional()`, anyone gets in by sending no token, and a warning is
    /// logged when the layer is applied. Put requirements on [`route`](Self::route) instead, which
    /// refuses anonymous requests.
    #[must_use]
    pub fn optional(mut self) -> Self {
        Arc::make_mut(&mut self.rules).is_optional = true;
        self
    }

    /// Calls `shape` to make the response to a refused request. The default response has an empty
    /// body.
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

    /// Returns a layer that adds requirements for one route. Apply it inside this layer. It does
    /// not verify the token again, and it responds to refusals in the same way as this layer.
    ///
    /// Call it after `binding` and `revocation`. Each of them makes a different layer, and a route
    /// that was made earlier responds with 500 inside that one.
    pub fn route(&self) -> RouteLayer<C, R>
    where
        R: Clone,
    {
        RouteLayer::new(Arc::clone(&self.rules), self.responder.clone())
    }

    fn rules(&self) -> Guard<C> {
        self.rules.guard.clone()
    }

    /// This becomes a different layer, so that its routes do not accept a token from an earlier
    /// clone that lacks the safeguard.
    fn with_safeguard(mut self, guard: Guard<C>) -> Self {
        Arc::make_mut(&mut self.rules).id = LayerId::new();
        self.with_rules(guard)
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
