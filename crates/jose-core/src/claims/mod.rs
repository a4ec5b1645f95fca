mod read;
mod write;

use alloc::{string::String, vec::Vec};

use serde::{Deserialize, Serialize};

use crate::NumericDate;

/// The seven registered claims (RFC 7519 §4.1), with yours beside them in `extra`.
///
/// Any serde type can be a token's claims; this one saves writing the usual fields.
///
/// ```
/// # use std::time::Duration;
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Session {
///     admin: bool,
/// }
///
/// let claims = jose_core::Claims::new()
///     .subject("alice")
///     .expires_in(Duration::from_secs(900))
///     .extra(Session { admin: false });
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Claims<Extra = NoExtra> {
    /// The issuer.
    pub iss: Option<String>,
    /// The subject.
    pub sub: Option<String>,
    /// The audiences. A single one is written as a string.
    pub aud: Vec<String>,
    /// The time at which the token expires.
    pub exp: Option<NumericDate>,
    /// The time before which the token is not valid.
    pub nbf: Option<NumericDate>,
    /// The time at which the token was issued.
    pub iat: Option<NumericDate>,
    /// The unique identifier of the token.
    pub jti: Option<String>,
    /// All other claims: a struct or a map that uses none of the names above.
    pub extra: Extra,
}

/// The `extra` of [`Claims`] that has only the registered claims. Any other claim in a token is
/// ignored when it is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NoExtra {}

impl Claims {
    /// Returns an empty set of claims.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<Extra> Claims<Extra> {
    /// Sets `iss`.
    #[must_use]
    pub fn issuer(self, issuer: impl Into<String>) -> Self {
        Self { iss: Some(issuer.into()), ..self }
    }

    /// Sets `sub`.
    #[must_use]
    pub fn subject(self, subject: impl Into<String>) -> Self {
        Self { sub: Some(subject.into()), ..self }
    }

    /// Adds to `aud`.
    #[must_use]
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.aud.push(audience.into());
        self
    }

    /// Sets `iat` to now, and `exp` to `lifetime` later.
    #[cfg(feature = "std")]
    #[must_use]
    pub fn expires_in(self, lifetime: core::time::Duration) -> Self {
        let now = NumericDate::now();
        self.issued_at(now).expires_at(now.saturating_add(lifetime))
    }

    /// Sets `exp`.
    #[must_use]
    pub fn expires_at(self, date: NumericDate) -> Self {
        Self { exp: Some(date), ..self }
    }

    /// Sets `nbf`.
    #[must_use]
    pub fn not_before(self, date: NumericDate) -> Self {
        Self { nbf: Some(date), ..self }
    }

    /// Sets `iat`.
    #[must_use]
    pub fn issued_at(self, date: NumericDate) -> Self {
        Self { iat: Some(date), ..self }
    }

    /// Sets `jti`.
    #[must_use]
    pub fn id(self, id: impl Into<String>) -> Self {
        Self { jti: Some(id.into()), ..self }
    }

    /// Sets the other claims.
    pub fn extra<E>(self, extra: E) -> Claims<E> {
        let Self { iss, sub, aud, exp, nbf, iat, jti, extra: _ } = self;
        Claims { iss, sub, aud, exp, nbf, iat, jti, extra }
    }
}

/// The name of a registered claim.
#[derive(Clone, Copy)]
pub(crate) enum Registered {
    Iss,
    Sub,
    Aud,
    Exp,
    Nbf,
    Iat,
    Jti,
}

impl Registered {
    pub(crate) const COUNT: usize = 7;

    #[inline]
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match name.as_bytes() {
            b"iss" => Self::Iss,
            b"sub" => Self::Sub,
            b"aud" => Self::Aud,
            b"exp" => Self::Exp,
            b"nbf" => Self::Nbf,
            b"iat" => Self::Iat,
            b"jti" => Self::Jti,
            _ => return None,
        })
    }

    pub(crate) fn name(self) -> &'static str {
        ["iss", "sub", "aud", "exp", "nbf", "iat", "jti"][self as usize]
    }
}
