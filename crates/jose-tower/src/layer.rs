use std::{fmt, sync::Arc};

use http::{HeaderName, Response};
use jose_core::{Error, ErrorCode, Issuers, Quoted};
use tower_layer::Layer;

use crate::{
    refusal::{Hook, Refusal, Standard},
    requirements::{Requirements, check_quotable, requirement_methods},
    route::RouteLayer,
    service::{BearerService, Rules},
    source::Source,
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
        if let Err(error) = issuers.check_settings() {
            tracing::error!(%error, "the issuers are set up wrongly");
        }
        let requirements = Requirements::new();
        let rules =
            Rules { issuers, sources: Vec::new(), is_optional: false, realm: None, requirements };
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
    pub fn realm(mut self, realm: &str) -> Result<Self, Error> {
        check_quotable("realm", realm, b' ')?;
        Arc::make_mut(&mut self.rules).realm = Some(realm.into());
        Ok(self)
    }

    /// Takes the token from this header, in place of `Authorization`. With several headers or
    /// cookies named, the first that a request has counts.
    ///
    /// # Errors
    ///
    /// `usage` if that is not a header's name.
    pub fn token_header(mut self, name: &str) -> Result<Self, Error> {
        Arc::make_mut(&mut self.rules).sources.push(Source::Header(checked("header", name)?));
        Ok(self)
    }

    /// Like [`token_header`](Self::token_header), for a cookie. A browser sends cookies with other
    /// sites' requests too, so guard against those separately.
    ///
    /// # Errors
    ///
    /// `usage` if that is not a cookie's name.
    pub fn token_cookie(mut self, name: &str) -> Result<Self, Error> {
        checked("cookie", name)?;
        Arc::make_mut(&mut self.rules).sources.push(Source::Cookie(name.into()));
        Ok(self)
    }

    /// Lets a request with no token through, with no [`Bearer`](crate::Bearer) and whatever this
    /// layer requires. A bad token is still refused.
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
        RouteLayer::new(self.rules.realm.clone(), self.responder.clone())
    }

    fn requirements(&mut self) -> &mut Requirements<C> {
        &mut Arc::make_mut(&mut self.rules).requirements
    }
}

impl<C, R: Clone, S> Layer<S> for BearerLayer<C, R> {
    type Service = BearerService<C, S, R>;

    fn layer(&self, inner: S) -> Self::Service {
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
        let Rules { issuers, requirements, .. } = &*self.rules;
        f.debug_tuple("BearerLayer").field(issuers).field(requirements).finish()
    }
}

/// Headers and cookies spell their names alike (RFC 6265 §4.1.1).
fn checked(what: &str, name: &str) -> Result<HeaderName, Error> {
    name.parse().map_err(|_| {
        Error::new(
            ErrorCode::Usage,
            format_args!("{} is not the name of a {what}", Quoted::whole(name)),
        )
    })
}
