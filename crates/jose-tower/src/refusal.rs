//! The answers of RFC 6750 §3. Nothing in them or in their logs comes from the token.

use http::{HeaderValue, Response, StatusCode, header::WWW_AUTHENTICATE};
use jose_core::{Error, ErrorClass};

pub(crate) enum Refusal {
    NoToken,
    SeveralTokens,
    Token(Error),
    Scope,
}

impl Refusal {
    pub(crate) fn log(&self) {
        match self {
            Self::NoToken => tracing::info!(code = "no_token", "refused a request"),
            Self::SeveralTokens => tracing::info!(code = "invalid_request", "refused a request"),
            Self::Scope => tracing::info!(code = "insufficient_scope", "refused a request"),
            Self::Token(error) => match (error.class(), error.code().as_str()) {
                (ErrorClass::Rejected, code) => tracing::info!(code, "refused a request"),
                (ErrorClass::Setup | ErrorClass::Unavailable, code) => {
                    tracing::error!(code, "could not check a token")
                }
            },
        }
    }

    /// `realm` and `scopes` have been checked to be safe between quotes.
    pub(crate) fn respond<B: Default>(
        &self,
        realm: Option<&str>,
        scopes: &[String],
    ) -> Response<B> {
        let (status, details) = match self {
            Self::NoToken => (StatusCode::UNAUTHORIZED, None),
            Self::SeveralTokens => {
                (StatusCode::BAD_REQUEST, Some(r#"error="invalid_request""#.into()))
            }
            Self::Scope => (
                StatusCode::FORBIDDEN,
                Some(format!(r#"error="insufficient_scope", scope="{}""#, scopes.join(" "))),
            ),
            Self::Token(error) => match error.class() {
                ErrorClass::Rejected => {
                    let details =
                        format!(r#"error="invalid_token", error_description="{}""#, error.code());
                    (StatusCode::UNAUTHORIZED, Some(details))
                }
                ErrorClass::Setup => (StatusCode::INTERNAL_SERVER_ERROR, None),
                ErrorClass::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, None),
            },
        };
        let mut response = Response::new(B::default());
        *response.status_mut() = status;
        let parameters: Vec<String> =
            realm.map(|realm| format!(r#"realm="{realm}""#)).into_iter().chain(details).collect();
        if status.is_client_error()
            && let Ok(challenge) =
                HeaderValue::from_str(format!("Bearer {}", parameters.join(", ")).trim_end())
        {
            response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
        }
        response
    }
}
