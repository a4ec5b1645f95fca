//! A guard's refusal as an HTTP response.

use std::{fmt, sync::Arc};

use http::{HeaderValue, Response, StatusCode};
use jose_core::Error;

/// The reason that a request was refused. The closure that you pass to
/// [`BearerLayer::on_refusal`](crate::BearerLayer::on_refusal) turns it into a response.
#[derive(Debug)]
pub struct Refusal(jose_oauth::Refusal);

impl Refusal {
    /// Returns the status: 400, 401, 403, 500 or 503.
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.0.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    /// Returns a short code for the cause, which is safe to send to the client.
    /// [`jose_oauth::Refusal::code`] lists the codes.
    pub fn code(&self) -> &'static str {
        self.0.code()
    }

    /// Returns the error behind this refusal, if checking the token or its proof failed with one.
    /// Its message is for your log. Do not send it to the client.
    pub fn error(&self) -> Option<&Error> {
        self.0.error()
    }

    /// Makes a response with `body` and this refusal's status and headers, such as
    /// `WWW-Authenticate`.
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

    /// Returns the OAuth error of the response, such as `invalid_token`, if it has one.
    pub fn oauth_error(&self) -> Option<&'static str> {
        self.0.oauth_error()
    }

    pub(crate) fn logged(refusal: jose_oauth::Refusal) -> Self {
        jose_oauth::log_refusal!(refusal);
        Self(refusal)
    }
}

/// Makes the response to a refused request, with a body of type `B`.
///
/// The layers call it once for each request that they refuse. You do not need to implement it: a
/// layer starts with [`Standard`], and [`BearerLayer::on_refusal`](crate::BearerLayer::on_refusal)
/// replaces that with a [`Hook`]. The response should keep the refusal's status and headers, as
/// [`Refusal::response`] does.
pub trait Respond<B>: Clone + Send + 'static {
    /// Returns the response to send for `refusal`.
    fn respond(&self, refusal: &Refusal) -> Response<B>;
}

/// The default responder. It sends the refusal's status and headers with an empty body.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Standard;

impl<B: Default> Respond<B> for Standard {
    fn respond(&self, refusal: &Refusal) -> Response<B> {
        refusal.response(B::default())
    }
}

/// A responder that calls the closure that was passed to
/// [`BearerLayer::on_refusal`](crate::BearerLayer::on_refusal).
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
