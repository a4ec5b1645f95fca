//! What a valid token must also have, or the answer is 403.

use std::{fmt, sync::Arc};

use jose_core::{Error, ErrorCode, Quoted, Token, token::Validated};
use serde::Serialize;

use crate::refusal::Reason;

/// What a valid token must also have. A [`Guard`](crate::Guard) has its own, and
/// [`Guard::authorize`](crate::Guard::authorize) applies further ones for a single route.
///
/// ```
/// let admin = jose_oauth::Requirements::<jose_core::Claims>::new().require_claim("roles", "admin");
/// ```
pub struct Requirements<C> {
    scopes: Vec<String>,
    predicates: Vec<Arc<Predicate<C>>>,
}

type Predicate<C> = dyn Fn(&Token<Validated<C>>) -> bool + Send + Sync;

impl<C> Requirements<C> {
    /// Requires nothing yet.
    pub fn new() -> Self {
        Self { scopes: Vec::new(), predicates: Vec::new() }
    }

    /// Also requires `scope` in the token's `scope` claim, or in `scp` if it has none. Either
    /// can be a list between spaces or an array.
    ///
    /// # Errors
    ///
    /// Returns `usage` unless the text is one scope, as RFC 6749 §3.3 spells them.
    pub fn require_scope(mut self, scope: &str) -> Result<Self, Error> {
        check_quotable("scope", scope, b'!')?;
        self.scopes.push(scope.into());
        Ok(self)
    }

    /// Also requires the claim `name` to be `value`, or an array that has it, as for a role or a group.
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
