//! The error responses of RFC 6750 §3 and RFC 9449 §7.1. No text from a rejected token appears in
//! them or in the log.

use std::fmt;

use jose_core::{Error, ErrorClass};

/// Used when a challenge would otherwise be empty, because it must have at least one parameter.
const DEFAULT_REALM: &str = "api";

/// The reason that a request was refused, with the HTTP response to send for it.
///
/// Respond with the [status](Self::status) and all of the [headers](Self::headers).
#[derive(Debug)]
pub struct Refusal {
    reason: Reason,
    status: u16,
    headers: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub(crate) enum Reason {
    NoToken,
    SeveralTokens,
    Token(Error),
    /// Holds all the required scopes, separated by spaces.
    Scope(String),
    Forbidden,
    Revoked,
    #[cfg_attr(not(feature = "binding"), expect(dead_code))]
    Proof(Error),
    /// Holds the nonce that the next proof must have.
    #[cfg_attr(not(feature = "binding"), expect(dead_code))]
    Nonce(String),
}

/// The schemes that a guard accepts.
pub(crate) struct Offer {
    pub(crate) bearer: bool,
    /// The accepted algorithms, separated by spaces, if DPoP is on.
    pub(crate) dpop: Option<String>,
}

impl Refusal {
    /// Returns the HTTP status: 400, 401, 403, 500 or 503.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// Returns the headers of the response. Their names are in lower case, and a name may appear
    /// twice.
    pub fn headers(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.headers.iter().map(|(name, value)| (*name, value.as_str()))
    }

    /// Returns a short code for the cause, which is safe to send to the client.
    ///
    /// | Code | Cause |
    /// |---|---|
    /// | `no_token` | The request has no token. |
    /// | `invalid_request` | The token or the certificate header is sent more than once. |
    /// | `insufficient_scope` | The token lacks a required scope. |
    /// | `forbidden` | The token fails another requirement. |
    /// | `revoked` | The token has been revoked. |
    /// | `use_dpop_nonce` | The DPoP proof lacks a current nonce from this server. |
    /// | any other | It is the code of the [error](Self::error). |
    pub fn code(&self) -> &'static str {
        match &self.reason {
            Reason::NoToken => "no_token",
            Reason::SeveralTokens => "invalid_request",
            Reason::Scope(_) => "insufficient_scope",
            Reason::Forbidden => "forbidden",
            Reason::Revoked => "revoked",
            Reason::Nonce(_) => "use_dpop_nonce",
            Reason::Token(error) | Reason::Proof(error) => error.code().as_str(),
        }
    }

    /// Returns the OAuth error code, such as `invalid_token` or `invalid_dpop_proof`. Returns
    /// `None` if the request had no token, or if the server is at fault (500 or 503).
    pub fn oauth_error(&self) -> Option<&'static str> {
        self.reason.oauth_error()
    }

    /// Returns the error behind this refusal, if checking the token or its proof failed with one.
    /// Its message is for your log. Do not send it to the client.
    pub fn error(&self) -> Option<&Error> {
        match &self.reason {
            Reason::Token(error) | Reason::Proof(error) => Some(error),
            _ => None,
        }
    }

    /// `realm` has been checked to be safe between quotes. The cause goes into the challenge of the
    /// scheme that the client used, and the other challenge only shows what else is accepted.
    pub(crate) fn new(reason: Reason, realm: Option<&str>, offer: &Offer, used_dpop: bool) -> Self {
        let mut refusal = Self::bare(reason.status(), reason);
        if refusal.status >= 500 {
            return refusal;
        }
        let named = |realm| format!(r#"realm="{realm}""#);
        let details = refusal.reason.details();
        let (for_bearer, for_dpop) =
            if used_dpop || !offer.bearer { (None, details) } else { (details, None) };
        let bearer = offer.bearer.then(|| {
            let realm = realm.or(for_bearer.is_none().then_some(DEFAULT_REALM));
            ("Bearer", [realm.map(named), for_bearer, None])
        });
        let dpop = (offer.dpop.as_ref()).map(|names| {
            ("DPoP", [realm.map(named), for_dpop, Some(format!(r#"algs="{names}""#))])
        });
        // Many clients read only the first.
        let challenges = if used_dpop { [dpop, bearer] } else { [bearer, dpop] };
        for (scheme, parameters) in challenges.into_iter().flatten() {
            let parameters = parameters.into_iter().flatten().collect::<Vec<_>>().join(", ");
            refusal.headers.push(("www-authenticate", format!("{scheme} {parameters}")));
        }
        refusal
    }

    /// A token endpoint responds with 400 and no challenge (RFC 9449 §5 and §8).
    #[cfg(feature = "binding")]
    pub(crate) fn at_token_endpoint(reason: Reason) -> Self {
        Self::bare(if reason.status() < 500 { 400 } else { reason.status() }, reason)
    }

    fn bare(status: u16, reason: Reason) -> Self {
        let headers = match &reason {
            Reason::Nonce(nonce) => {
                vec![("dpop-nonce", nonce.clone()), ("cache-control", "no-store".into())]
            }
            _ => Vec::new(),
        };
        Self { reason, status, headers }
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
            Self::NoToken | Self::Revoked | Self::Nonce(_) => 401,
            Self::SeveralTokens => 400,
            Self::Scope(_) | Self::Forbidden => 403,
            Self::Token(error) | Self::Proof(error) => match error.class() {
                ErrorClass::Rejected => 401,
                ErrorClass::Setup => 500,
                ErrorClass::Unavailable => 503,
            },
        }
    }

    fn oauth_error(&self) -> Option<&'static str> {
        match self {
            _ if self.status() >= 500 => None,
            Self::NoToken => None,
            Self::SeveralTokens => Some("invalid_request"),
            Self::Scope(_) | Self::Forbidden => Some("insufficient_scope"),
            Self::Token(_) | Self::Revoked => Some("invalid_token"),
            Self::Proof(_) => Some("invalid_dpop_proof"),
            Self::Nonce(_) => Some("use_dpop_nonce"),
        }
    }

    /// The parameters that say what went wrong.
    fn details(&self) -> Option<String> {
        let more = match self {
            Self::Scope(scopes) => format!(r#", scope="{scopes}""#),
            Self::Token(error) => format!(r#", error_description="{}""#, error.code()),
            Self::Revoked => r#", error_description="revoked""#.into(),
            _ => String::new(),
        };
        Some(format!(r#"error="{}"{more}"#, self.oauth_error()?))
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
            // The help text of these two codes holds only configured values, so it is safe to log.
            Some(error) if matches!(error.code(), ::jose_core::ErrorCode::Issuer | ::jose_core::ErrorCode::Binding) => {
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
