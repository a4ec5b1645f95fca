//! A guard's refusal as an HTTP response.

use std::{fmt, sync::Arc};

use http::{HeaderValue, Response, StatusCode};
use jose_core::Error;

/// Why a request is not let through. [`BearerLayer::on_refusal`](crate::BearerLayer::on_refusal)
/// turns it into an answer.
#[derive(Debug)]
pub struct Refusal(jose_oauth::Refusal);

impl Refusal {
    /// Returns the status: 400, 401, 403, 500 or 503.
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.0.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    /// Returns a word for the cause, which is safe to send to the client.
    /// [`jose_oauth::Refusal::code`] lists them.
    pub fn code(&self) -> &'static str {
        self.0.code()
    }

    /// Returns why the token was not validated. The message is for your log, and not for the client.
    pub fn error(&self) -> Option<&Error> {
        self.0.error()
    }

    /// Makes the standard answer, with its status and challenge, around `body`.
    pub fn response<B>(&self, body: B) -> Response<B> {
        let mut response = Response::new(body);
        *response.status_mut() = self.status();
        for (name, value) in self.0.headers() {
            if let Ok(value) = HeaderValue::try_from(value) {
                response.headers_mut().append(name, value);
            }
        }
        response
    }

    pub(crate) fn logged(refusal: jose_oauth::Refusal) -> Self {
        jose_oauth::log_refusal!(refusal);
        Self(refusal)
    }
}

/// Makes the answer to a refused request, with a body of type `B`.
pub trait Respond<B>: Clone + Send + 'static {
    /// The answer.
    fn respond(&self, refusal: &Refusal) -> Response<B>;
}

/// The standard answer with an empty body.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Standard;

impl<B: Default> Respond<B> for Standard {
    fn respond(&self, refusal: &Refusal) -> Response<B> {
        refusal.response(B::default())
    }
}

/// The answer that a closure makes: see [`BearerLayer::on_refusal`](crate::BearerLayer::on_refusal).
pub struct Hook<B>(pub(crate) Arc<Shape<B>>);

type Shape<B> = dyn Fn(&Refusal) -> Response<B> + Send + Sync;

impl<B: 'static> Respond<B> for Hook<B> {
    fn respond(&self, refusal: &Refusal) -> Response<B> {
        self.0(refusal)
    }
}

impl<B> Clone for Hook<B> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<B> fmt::Debug for Hook<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Hook(..)")
    }
}
