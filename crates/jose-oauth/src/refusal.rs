//! The answers of RFC 6750 §3. Nothing in them or in their logs comes from a rejected token.

use std::fmt;

use jose_core::{Error, ErrorClass};

/// A challenge must have a parameter, and with no token there is no other.
const DEFAULT_REALM: &str = "api";

/// Why a request is not let through, and how to answer it.
///
/// Send the [status](Self::status) and every one of the [headers](Self::headers).
#[derive(Debug)]
pub struct Refusal {
    reason: Reason,
    headers: Vec<(&'static str, String)>,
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
    /// Returns the HTTP status: 400, 401, 403, 500 or 503.
    pub fn status(&self) -> u16 {
        self.reason.status()
    }

    /// Returns the headers of the answer. Their names are in lower case, and a name may come twice.
    pub fn headers(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.headers.iter().map(|(name, value)| (*name, value.as_str()))
    }

    /// Returns `no_token`, `invalid_request`, `insufficient_scope`, `forbidden`, or the code of the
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

    /// Returns why the token was not validated. The message is for your log, and not for the client.
    pub fn error(&self) -> Option<&Error> {
        match &self.reason {
            Reason::Token(error) => Some(error),
            _ => None,
        }
    }

    /// `realm` has been checked to be safe between quotes.
    pub(crate) fn new(reason: Reason, realm: Option<&str>) -> Self {
        let challenge = (reason.status() < 500).then(|| match (reason.details(), realm) {
            (None, _) => format!(r#"Bearer realm="{}""#, realm.unwrap_or(DEFAULT_REALM)),
            (Some(details), Some(realm)) => format!(r#"Bearer realm="{realm}", {details}"#),
            (Some(details), None) => format!("Bearer {details}"),
        });
        Self { reason, headers: challenge.into_iter().map(|it| ("www-authenticate", it)).collect() }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the request was refused ({})", self.code())
    }
}

impl std::error::Error for Refusal {}

impl Reason {
    fn status(&self) -> u16 {
        match self {
            Self::NoToken => 401,
            Self::SeveralTokens => 400,
            Self::Scope(_) | Self::Forbidden => 403,
            Self::Token(error) => match error.class() {
                ErrorClass::Rejected => 401,
                ErrorClass::Setup => 500,
                ErrorClass::Unavailable => 503,
            },
        }
    }

    /// The parameters that say what went wrong.
    fn details(&self) -> Option<String> {
        Some(match self {
            Self::NoToken => return None,
            Self::SeveralTokens => r#"error="invalid_request""#.into(),
            Self::Scope(scopes) => format!(r#"error="insufficient_scope", scope="{scopes}""#),
            Self::Forbidden => r#"error="insufficient_scope""#.into(),
            Self::Token(error) => {
                format!(r#"error="invalid_token", error_description="{}""#, error.code())
            }
        })
    }
}

/// Logs a refusal. It is a macro so that the event has the target of the crate that answers.
#[doc(hidden)]
#[macro_export]
macro_rules! log_refusal {
    ($refusal:expr) => {{
        let code = $refusal.code();
        match $refusal.error() {
            Some(error) if error.class() != ::jose_core::ErrorClass::Rejected => {
                ::tracing::error!(code, %error, "could not check a token");
            }
            // This help names only the issuers that were configured.
            Some(error) if error.code() == ::jose_core::ErrorCode::Issuer => {
                ::tracing::info!(code, help = error.help(), "refused a request");
            }
            _ => ::tracing::info!(code, "refused a request"),
        }
    }};
}

pub(crate) fn logged(refusal: Refusal) -> Refusal {
    log_refusal!(refusal);
    refusal
}
