//! Scopes, claims and other conditions that a valid token must meet.

use std::{fmt, sync::Arc};

use jose_core::{Error, ErrorCode, Quoted, Token, token::Validated};
use serde::Serialize;

use crate::refusal::Reason;

/// Conditions that a valid token must also meet, such as scopes and roles. A token that fails one
/// is refused with 403.
///
/// A [`Guard`](crate::Guard) applies its own requirements to every request. Build this type to add
/// more for a single route, with [`Guard::authorize`](crate::Guard::authorize).
///
/// ```
/// use {jose_core::Claims, jose_oauth::Requirements};
///
/// let admin = Requirements::<Claims>::new().require_claim("roles", "admin");
/// ```
pub struct Requirements<C> {
    scopes: Vec<String>,
    predicates: Vec<Arc<Predicate<C>>>,
}

type Predicate<C> = dyn Fn(&Token<Validated<C>>) -> bool + Send + Sync;

impl<C> Requirements<C> {
    /// Creates an empty set of requirements, which every token meets.
    pub fn new() -> Self {
        Self { scopes: Vec::new(), predicates: Vec::new() }
    }

    /// Also requires `scope` to be in the token's `scope` claim, or in `scp` if the token has no
    /// `scope`. Either claim can be a space-separated string or an array.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `scope` is not a single scope (RFC 6749 §3.3): it is empty, or has a
    /// space, a quote, a backslash or a character that is not printable ASCII.
    pub fn require_scope(mut self, scope: &str) -> Result<Self, Error> {
        check_quotable("scope", scope, b'!')?;
        self.scopes.push(scope.into());
        Ok(self)
    }

    /// Also requires the claim `name` to equal `value`, or to be an array that contains it. Use it
    /// for roles and groups.
    #[must_use]
    pub fn require_claim(
        self,
        name: impl Into<String>,
        value: impl Serialize + Send + Sync + 'static,
    ) -> Self {
        let name = name.into();
        self.require(move |token| token.has_claim(&name, &value))
    }

    /// Also requires `allow` to return `true` for the token.
    #[must_use]
    pub fn require(
        mut self,
        allow: impl Fn(&Token<Validated<C>>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.predicates.push(Arc::new(allow));
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.scopes.is_empty() && self.predicates.is_empty()
    }

    pub(crate) fn check(&self, token: &Token<Validated<C>>) -> Result<(), Reason> {
        if !self.scopes.is_empty() && !token.has_scopes(&self.scopes) {
            return Err(Reason::Scope(self.scopes.join(" ")));
        }
        self.predicates.iter().all(|allow| allow(token)).then_some(()).ok_or(Reason::Forbidden)
    }
}

impl<C> Clone for Requirements<C> {
    fn clone(&self) -> Self {
        Self { scopes: self.scopes.clone(), predicates: self.predicates.clone() }
    }
}

impl<C> fmt::Debug for Requirements<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Requirements").field("scopes", &self.scopes).finish_non_exhaustive()
    }
}

impl<C> Default for Requirements<C> {
    fn default() -> Self {
        Self::new()
    }
}

pub(crate) fn check_quotable(what: &str, text: &str, lowest: u8) -> Result<(), Error> {
    match !text.is_empty()
        && text.bytes().all(|byte| (lowest..=b'~').contains(&byte) && !b"\"\\".contains(&byte))
    {
        true => Ok(()),
        false => Err(Error::new(
            ErrorCode::Usage,
            format_args!("{} is not a valid {what}", Quoted::whole(text)),
        )),
    }
}
