use std::{
    fmt,
    future::poll_fn,
    marker::PhantomData,
    pin::pin,
    sync::Arc,
    task::{Context, Poll},
};

use http::{Request, Response};
use jose_core::BoxFuture;
use jose_oauth::Guard;
use serde::de::DeserializeOwned;
use tower_service::Service;

use crate::{
    bearer::{Anonymous, Bearer},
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
    pub(crate) is_optional: bool,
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
                    // Being ready can mean holding a permit, which a stranger must not keep while
                    // keys are fetched. A clone has none.
                    if poll.is_pending() && std::mem::take(&mut is_ready) {
                        inner = inner.clone();
                    }
                    poll
                })
                .await
            };
            match outcome {
                Ok(Some(token)) => _ = request.extensions_mut().insert(Bearer::new(token)),
                Ok(None) if rules.is_optional => {
                    request.extensions_mut().insert(Anonymous::<C>(PhantomData));
                }
                refused => {
                    let refusal = refused.err().unwrap_or_else(|| rules.guard.refuse_anonymous());
                    return Ok(responder.respond(&Refusal::logged(refusal)));
                }
            }
            if !is_ready {
                poll_fn(|context| inner.poll_ready(context)).await?;
            }
            inner.call(request).await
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
        Self { guard: self.guard.clone(), ..*self }
    }
}

fn describe<In>(request: &Request<In>) -> jose_oauth::Request<'_> {
    let headers = request.headers().iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    jose_oauth::Request::new(request.method().as_str(), request.uri().path(), headers)
}
