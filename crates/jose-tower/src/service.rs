use std::{
    fmt,
    future::poll_fn,
    pin::pin,
    sync::{Arc, Once, atomic::Ordering::Relaxed},
    task::{Context, Poll},
};

use http::{Request, Response, StatusCode, header::WWW_AUTHENTICATE};
use jose_core::BoxFuture;
use jose_oauth::Guard;
use serde::de::DeserializeOwned;
use tower_service::Service;

use crate::{
    bearer::{self, LayerId},
    describe::describe,
    refusal::{Refusal, Respond, Standard},
};

/// The service that [`BearerLayer`](crate::BearerLayer) makes.
pub struct BearerService<C, S, R = Standard> {
    rules: Arc<Rules<C>>,
    responder: R,
    inner: S,
}

pub(crate) struct Rules<C> {
    pub(crate) guard: Guard<C>,
    pub(crate) id: LayerId,
    pub(crate) is_optional: bool,
    pub(crate) warning: Once,
}

impl<C, S, R> BearerService<C, S, R> {
    pub(crate) fn new(rules: Arc<Rules<C>>, responder: R, inner: S) -> Self {
        Self { rules, responder, inner }
    }
}

impl<C, S, R, In, Out> Service<Request<In>> for BearerService<C, S, R>
where
    C: DeserializeOwned + Send + Sync + 'static,
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    R: Respond<Out>,
    In: Send + 'static,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Out>, S::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        // The service that was polled is the one that is ready, so the clone stays behind.
        let spare = self.clone();
        let Self { rules, responder, mut inner } = std::mem::replace(self, spare);
        Box::pin(async move {
            let mut is_ready = true;
            let outcome = {
                let described = describe(&request);
                let mut check = pin!(rules.guard.examine(&described));
                poll_fn(|context| {
                    let poll = check.as_mut().poll(context);
                    // A ready service may hold a permit, which an unauthenticated request must not
                    // keep while keys are fetched. Replacing it with a clone frees the permit.
                    if poll.is_pending() && std::mem::take(&mut is_ready) {
                        inner = inner.clone();
                    }
                    poll
                })
                .await
            };
            let was_refused = match outcome {
                Ok(Some(token)) => {
                    bearer::admit(request.extensions_mut(), rules.id, token);
                    None
                }
                Ok(None) if rules.is_optional => {
                    Some(bearer::admit_anonymous::<C>(request.extensions_mut(), rules.id))
                }
                refused => {
                    let refusal = refused.err().unwrap_or_else(|| rules.guard.refuse_anonymous());
                    return Ok(responder.respond(&Refusal::logged(refusal)));
                }
            };
            if !is_ready {
                poll_fn(|context| inner.poll_ready(context)).await?;
            }
            let response = inner.call(request).await?;
            let is_bare = response.status() == StatusCode::UNAUTHORIZED
                && !response.headers().contains_key(WWW_AUTHENTICATE);
            Ok(match was_refused.is_some_and(|flag| flag.load(Relaxed)) && is_bare {
                true => replace(
                    &response,
                    responder.respond(&Refusal::logged(rules.guard.refuse_anonymous())),
                ),
                false => response,
            })
        })
    }
}

impl<C, S: Clone, R: Clone> Clone for BearerService<C, S, R> {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.rules), self.responder.clone(), self.inner.clone())
    }
}

impl<C, S: fmt::Debug, R> fmt::Debug for BearerService<C, S, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BearerService").field("inner", &self.inner).finish_non_exhaustive()
    }
}

impl<C> Clone for Rules<C> {
    fn clone(&self) -> Self {
        Self { guard: self.guard.clone(), warning: Once::new(), ..*self }
    }
}

/// Keeps the headers that inner layers added to the extractor's answer, such as those of CORS.
fn replace<B>(old: &Response<B>, mut new: Response<B>) -> Response<B> {
    let about_body = ["content-length", "content-type", "content-encoding"];
    for name in old.headers().keys().filter(|name| !about_body.contains(&name.as_str())) {
        if !new.headers().contains_key(name) {
            for value in old.headers().get_all(name) {
                new.headers_mut().append(name, value.clone());
            }
        }
    }
    new
}
