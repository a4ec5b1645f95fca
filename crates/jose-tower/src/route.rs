use std::{
    fmt,
    sync::Arc,
    task::{Context, Poll},
};

use http::{Request, Response};
use jose_core::BoxFuture;
use tower_layer::Layer;
use tower_service::Service;

use crate::{
    bearer,
    refusal::{Reason, Refusal, Respond, Standard},
    requirements::{Requirements, requirement_methods},
};

/// Asks more of the token that an outer [`BearerLayer`](crate::BearerLayer) has validated. It
/// answers 403 if that falls short, and 401 to an anonymous request.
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
    realm: Option<Arc<str>>,
    responder: R,
}

impl<C, R> RouteLayer<C, R> {
    requirement_methods!();

    pub(crate) fn new(realm: Option<String>, responder: R) -> Self {
        Self { requirements: Arc::new(Requirements::new()), realm: realm.map(Arc::from), responder }
    }

    fn requirements(&mut self) -> &mut Requirements<C> {
        Arc::make_mut(&mut self.requirements)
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
        let (requirements, realm) = (Arc::clone(&self.requirements), self.realm.clone());
        Self { requirements, realm, responder: self.responder.clone() }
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
        let bearer = bearer::find::<C>(request.extensions()).map_err(Reason::Token);
        match bearer
            .and_then(|bearer| self.layer.requirements.check(bearer.ok_or(Reason::NoToken)?))
        {
            Ok(()) => Box::pin(self.inner.call(request)),
            Err(reason) => {
                let refusal = Refusal::new(reason, self.layer.realm.as_deref());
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
