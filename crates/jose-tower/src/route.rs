use std::{
    fmt,
    sync::Arc,
    task::{Context, Poll},
};

use http::{Request, Response};
use jose_core::BoxFuture;
use jose_oauth::Requirements;
use tower_layer::Layer;
use tower_service::Service;

use crate::{
    bearer,
    refusal::{Refusal, Respond, Standard},
    requirements::requirement_methods,
    service::Rules,
};

/// A layer that adds requirements for one route. Get one from
/// [`BearerLayer::route`](crate::BearerLayer::route).
///
/// It responds with 403 if the token does not meet them, and with 401 if the request has no token.
///
/// It checks the token that was accepted by the `BearerLayer` that made it, or by a clone of that
/// layer. If it is not inside that layer, it responds with 500. A clone stops being the same layer
/// when you call `binding` or `revocation` on it.
///
/// It checks only its own requirements. The requirements of a `BearerLayer` hold only where that
/// layer itself is applied, and its routes do not inherit them.
///
/// ```
/// # use axum::{Router, routing::{delete, get}};
/// # use jose_core::{Claims, Error};
/// # fn app(bearer: jose_tower::BearerLayer<Claims>) -> Result<Router, Error> {
/// let read = get(async || "orders").layer(bearer.route().require_scope("orders:read")?);
/// let purge = delete(async || "gone").layer(bearer.route().require_claim("roles", "admin"));
/// Ok(Router::new().route("/orders", read.merge(purge)).layer(bearer))
/// # }
/// ```
pub struct RouteLayer<C, R = Standard> {
    requirements: Arc<Requirements<C>>,
    outer: Arc<Rules<C>>,
    responder: R,
}

impl<C, R> RouteLayer<C, R> {
    requirement_methods!();

    pub(crate) fn new(outer: Arc<Rules<C>>, responder: R) -> Self {
        Self { requirements: Arc::default(), outer, responder }
    }

    fn rules(&self) -> Requirements<C> {
        Requirements::clone(&self.requirements)
    }

    fn with_rules(self, requirements: Requirements<C>) -> Self {
        Self { requirements: Arc::new(requirements), ..self }
    }
}

impl<C, R: Clone, S> Layer<S> for RouteLayer<C, R> {
    type Service = RouteService<C, S, R>;

    fn layer(&self, inner: S) -> Self::Service {
        RouteService { layer: self.clone(), inner }
    }
}

impl<C, R: Clone> Clone for RouteLayer<C, R> {
    fn clone(&self) -> Self {
        let (requirements, outer) = (Arc::clone(&self.requirements), Arc::clone(&self.outer));
        Self { requirements, outer, responder: self.responder.clone() }
    }
}

impl<C, R> fmt::Debug for RouteLayer<C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RouteLayer").field(&self.requirements).finish()
    }
}

/// The service that [`RouteLayer`] makes.
#[derive(Debug)]
pub struct RouteService<C, S, R = Standard> {
    layer: RouteLayer<C, R>,
    inner: S,
}

impl<C, S, R, In, Out> Service<Request<In>> for RouteService<C, S, R>
where
    C: Send + Sync + 'static,
    S: Service<Request<In>, Response = Response<Out>, Future: Send + 'static>,
    R: Respond<Out>,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Out>, S::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let Rules { guard, id, .. } = &*self.layer.outer;
        let token =
            bearer::accepted_by::<C>(request.extensions(), *id).map_err(|it| guard.refuse_with(it));
        match token.and_then(|token| guard.judge(token, &self.layer.requirements)) {
            Ok(()) => Box::pin(self.inner.call(request)),
            Err(refusal) => {
                let refusal = Refusal::logged(refusal);
                let responder = self.layer.responder.clone();
                Box::pin(async move { Ok(responder.respond(&refusal)) })
            }
        }
    }
}

impl<C, S: Clone, R: Clone> Clone for RouteService<C, S, R> {
    fn clone(&self) -> Self {
        self.layer.layer(self.inner.clone())
    }
}
