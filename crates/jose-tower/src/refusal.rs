//! The answers of RFC 6750 §3. Nothing in them or in their logs comes from a rejected token.

use std::{fmt, sync::Arc};

use http::{HeaderValue, Response, StatusCode, header::WWW_AUTHENTICATE};
use jose_core::{Error, ErrorClass, ErrorCode};

/// A challenge must have a parameter, and with no token there is no other.
const DEFAULT_REALM: &str = "api";

/// Why a request is not let through. [`BearerLayer::on_refusal`](crate::BearerLayer::on_refusal)
/// turns it into an answer.
#[derive(Debug)]
pub struct Refusal {
    reason: Reason,
    realm: Option<String>,
}

#[derive(Debug)]
pub(crate) enum Reason {
    NoToken,
    SeveralTokens,
    Token(Error),
    /// With all the scopes that are required, between spaces.
    Scope(String),
    Forbidden,
}

impl Refusal {
    /// 400, 401, 403, 500 or 503.
    pub fn status(&self) -> StatusCode {
        match &self.reason {
            Reason::NoToken => StatusCode::UNAUTHORIZED,
            Reason::SeveralTokens => StatusCode::BAD_REQUEST,
            Reason::Scope(_) | Reason::Forbidden => StatusCode::FORBIDDEN,
            Reason::Token(error) => match error.class() {
                ErrorClass::Rejected => StatusCode::UNAUTHORIZED,
                ErrorClass::Setup => StatusCode::INTERNAL_SERVER_ERROR,
                ErrorClass::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            },
        }
    }

    /// `no_token`, `invalid_request`, `insufficient_scope`, `forbidden`, or the code of the
    /// [error](Self::error). It is safe to send to the client.
    pub fn code(&self) -> &'static str {
        match &self.reason {
            Reason::NoToken => "no_token",
            Reason::SeveralTokens => "invalid_request",
            Reason::Scope(_) => "insufficient_scope",
            Reason::Forbidden => "forbidden",
            Reason::Token(error) => error.code().as_str(),
        }
    }

    /// Why the token was not validated. Its message is for you, not for the client.
    pub fn error(&self) -> Option<&Error> {
        match &self.reason {
            Reason::Token(error) => Some(error),
            _ => None,
        }
    }

    /// The standard answer, with its status and challenge, around `body`.
    pub fn response<B>(&self, body: B) -> Response<B> {
        let mut response = Response::new(body);
        *response.status_mut() = self.status();
        if let Some(challenge) = self.challenge().and_then(|text| HeaderValue::try_from(text).ok())
        {
            response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
        }
        response
    }

    /// Logs it too. `realm` has been checked to be safe between quotes.
    pub(crate) fn new(reason: Reason, realm: Option<&str>) -> Self {
        let refusal = Self { reason, realm: realm.map(String::from) };
        let code = refusal.code();
        match refusal.error() {
            Some(error) if error.class() != ErrorClass::Rejected => {
                tracing::error!(code, %error, "could not check a token");
            }
            // This help names only the issuers that were configured.
            Some(error) if error.code() == ErrorCode::Issuer => {
                tracing::info!(code, help = error.help(), "refused a request");
            }
            _ => tracing::info!(code, "refused a request"),
        }
        refusal
    }

    fn challenge(&self) -> Option<String> {
        let details = match &self.reason {
            _ if !self.status().is_client_error() => return None,
            Reason::NoToken => {
                return Some(format!(
                    r#"Bearer realm="{}""#,
                    self.realm.as_deref().unwrap_or(DEFAULT_REALM)
                ));
            }
            Reason::SeveralTokens => r#"error="invalid_request""#.into(),
            Reason::Scope(scopes) => format!(r#"error="insufficient_scope", scope="{scopes}""#),
            Reason::Forbidden => r#"error="insufficient_scope""#.into(),
            Reason::Token(error) => {
                format!(r#"error="invalid_token", error_description="{}""#, error.code())
            }
        };
        Some(match &self.realm {
            Some(realm) => format!(r#"Bearer realm="{realm}", {details}"#),
            None => format!("Bearer {details}"),
        })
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
