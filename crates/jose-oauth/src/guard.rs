use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use jose_core::{
    BoxFuture, Error, ErrorCode, Issuers, Token, internal::mentions, token::Validated,
};
use serde::{Serialize, de::DeserializeOwned};

#[cfg(feature = "binding")]
use crate::{binding::Binding, confirmation::Confirmation};
use crate::{
    refusal::{Offer, Reason, Refusal, logged},
    request::Request,
    requirements::{Requirements, check_quotable},
    source::{self, Scheme, Source, checked_name},
};

/// Checks that an HTTP request has a valid access token, and reads its claims as a `C`.
///
/// Build one guard at start-up and share it. A [`Refusal`] has one of these statuses:
///
/// | Status | Cause |
/// |---|---|
/// | 400 | The header or cookie with the token appears more than once. |
/// | 401 | The token is missing, rejected or revoked. |
/// | 403 | The token is valid, but does not meet a requirement. |
/// | 500 | The server is set up wrongly. |
/// | 503 | The keys, the replay store or the revocation check are unavailable. |
///
/// ```
/// # use {jose_core::{Claims, Issuers}, jose_oauth::{Guard, Refusal, Request}};
/// # async fn demo(issuers: Issuers, request: &Request<'_>) -> Result<(), Refusal> {
/// let guard = Guard::<Claims>::new(issuers).require_claim("roles", "admin");
/// let token = guard.check(request).await?;
/// println!("request from {:?}", token.claims().sub);
/// # Ok(()) }
/// ```
pub struct Guard<C> {
    issuers: Issuers,
    sources: Vec<Source>,
    realm: Option<String>,
    requirements: Requirements<C>,
    revocations: Vec<Arc<IsRevoked<C>>>,
    #[cfg(feature = "binding")]
    binding: Option<Arc<Binding>>,
    has_warned: Arc<AtomicBool>,
}

type IsRevoked<C> = dyn Fn(&Token<Validated<C>>, &Request<'_>) -> BoxFuture<'static, Result<bool, Error>>
    + Send
    + Sync;

impl<C> Guard<C> {
    /// Creates a guard that accepts the tokens of `issuers`. If their settings contradict each
    /// other, it logs an error. Call [`Issuers::check`] first to fail at start-up instead.
    pub fn new(issuers: Issuers) -> Self {
        if let Err(error) = issuers.check_settings() {
            tracing::error!(%error, "the issuers are set up wrongly");
        }
        Self {
            issuers,
            sources: Vec::new(),
            realm: None,
            requirements: Requirements::new(),
            revocations: Vec::new(),
            #[cfg(feature = "binding")]
            binding: None,
            has_warned: Arc::default(),
        }
    }

    /// Requires each client to prove that it owns its token, with DPoP or mutual TLS. A second call
    /// replaces the first.
    ///
    /// Without this, a bound token passes as a plain bearer token, and a warning is logged once.
    #[cfg(feature = "binding")]
    #[must_use]
    pub fn binding(self, binding: Binding) -> Self {
        Self { binding: Some(Arc::new(binding)), ..self }
    }

    /// Calls `is_revoked` for each valid token, and refuses the request with 401 if it returns
    /// `true`. If you add several checks, a token must pass all of them.
    ///
    /// If the check returns an error, the request is refused too. Give that error the code
    /// `unavailable` to get a 503. The future cannot borrow from the token or the request, so the
    /// closure must copy what it needs.
    ///
    /// ```
    /// # use jose_core::{Claims, Error};
    /// # async fn is_on_deny_list(_: Option<String>) -> Result<bool, Error> { Ok(true) }
    /// # fn add(guard: jose_oauth::Guard<Claims>) -> jose_oauth::Guard<Claims> {
    /// guard.revocation(|token, _request| is_on_deny_list(token.claims().jti.clone()))
    /// # }
    /// ```
    #[must_use]
    pub fn revocation<F: Future<Output = Result<bool, Error>> + Send + 'static>(
        mut self,
        is_revoked: impl Fn(&Token<Validated<C>>, &Request<'_>) -> F + Send + Sync + 'static,
    ) -> Self {
        self.revocations.push(Arc::new(move |token, request| Box::pin(is_revoked(token, request))));
        self
    }

    /// Also requires a scope, as [`Requirements::require_scope`] does.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `scope` is not a single scope (RFC 6749 §3.3): it is empty, or has a
    /// space, a quote, a backslash or a character that is not printable ASCII.
    pub fn require_scope(self, scope: &str) -> Result<Self, Error> {
        Ok(Self { requirements: self.requirements.require_scope(scope)?, ..self })
    }

    /// Also requires the claim `name` to equal `value`, or to be an array that contains it. Use it
    /// for roles and groups.
    #[must_use]
    pub fn require_claim(
        self,
        name: impl Into<String>,
        value: impl Serialize + Send + Sync + 'static,
    ) -> Self {
        Self { requirements: self.requirements.require_claim(name, value), ..self }
    }

    /// Also requires `allow` to return `true` for the token.
    #[must_use]
    pub fn require(
        self,
        allow: impl Fn(&Token<Validated<C>>) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self { requirements: self.requirements.require(allow), ..self }
    }

    /// Sets the realm that the `WWW-Authenticate` header of a refusal names.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `realm` is empty, or has a quote, a backslash or a character that is not
    /// printable ASCII.
    pub fn realm(self, realm: &str) -> Result<Self, Error> {
        check_quotable("realm", realm, b' ')?;
        Ok(Self { realm: Some(realm.into()), ..self })
    }

    /// Reads the token from the header `name` instead of `Authorization`. The `Bearer` prefix is
    /// optional in any header but `Authorization`.
    ///
    /// If you name several headers or cookies, they are tried in that order, and the first token
    /// that is found is used. Name `Authorization` too if you still want it read.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `name` is not a valid header name.
    pub fn token_header(mut self, name: &str) -> Result<Self, Error> {
        self.sources.push(Source::Header(checked_name("header", name)?));
        Ok(self)
    }

    /// Reads the token from the cookie `name` instead of `Authorization`. You can combine it with
    /// [`token_header`](Self::token_header).
    ///
    /// A browser also sends cookies with requests that other sites start, so you need separate
    /// protection against cross-site request forgery (CSRF).
    ///
    /// # Errors
    ///
    /// Returns `usage` if `name` is not a valid cookie name.
    pub fn token_cookie(mut self, name: &str) -> Result<Self, Error> {
        self.sources.push(Source::Cookie(checked_name("cookie", name)?));
        Ok(self)
    }

    /// Makes a guard that lets requests without a token through. A bad token is still refused.
    ///
    /// # Errors
    ///
    /// Returns `usage` if this guard has requirements, because a client could escape them by
    /// sending no token. Apply them to single routes with [`OptionalGuard::authorize`].
    pub fn optional(self) -> Result<OptionalGuard<C>, Error> {
        if self.has_requirements() {
            let message =
                "an optional guard cannot have requirements: a client could send no token";
            return Err(Error::new(ErrorCode::Usage, message)
                .with_help("apply them to each route with `OptionalGuard::authorize`"));
        }
        Ok(OptionalGuard(self))
    }

    /// Checks the extra requirements of one route. `token` should come from this guard's
    /// [`check`](Self::check), because it is not verified again.
    ///
    /// # Errors
    ///
    /// Returns a refusal with status 403 if the token does not meet `requirements`. Its code is
    /// `insufficient_scope` for a missing scope, and `forbidden` otherwise.
    pub fn authorize(
        &self,
        token: &Token<Validated<C>>,
        requirements: &Requirements<C>,
    ) -> Result<(), Refusal> {
        self.judge(Some(token), requirements).map_err(logged)
    }

    fn refuse(&self, reason: Reason, used_dpop: bool) -> Refusal {
        let offer = Offer { bearer: true, dpop: None };
        #[cfg(feature = "binding")]
        let offer = self.binding.as_ref().map_or(offer, |binding| binding.offer());
        Refusal::new(reason, self.realm.as_deref(), &offer, used_dpop && offer.dpop.is_some())
    }

    fn knows_dpop(&self) -> bool {
        #[cfg(feature = "binding")]
        if let Some(binding) = &self.binding {
            return binding.has_dpop();
        }
        false
    }

    fn warn_if_bound(&self, token: &Token<Validated<C>>) {
        #[cfg(feature = "binding")]
        if self.binding.is_some() {
            return;
        }
        if !self.has_warned.load(Relaxed)
            && mentions(token, br#""cnf""#)
            && !self.has_warned.swap(true, Relaxed)
        {
            tracing::warn!(
                "a token that is bound to its holder (`cnf`) was accepted without any proof, so a thief \
                 could use it too; call `binding` on the guard or the layer to check it"
            );
        }
    }
}

/// Methods for `jose-tower`. They are not part of the public API, and they do not log refusals.
#[allow(clippy::missing_errors_doc)]
impl<C> Guard<C> {
    #[doc(hidden)]
    pub fn has_requirements(&self) -> bool {
        !self.requirements.is_empty()
    }

    #[doc(hidden)]
    pub fn refuse_anonymous(&self) -> Refusal {
        self.refuse(Reason::NoToken, false)
    }

    #[doc(hidden)]
    pub fn refuse_with(&self, error: Error) -> Refusal {
        self.refuse(Reason::Token(error), false)
    }

    #[doc(hidden)]
    pub fn judge(
        &self,
        token: Option<&Token<Validated<C>>>,
        requirements: &Requirements<C>,
    ) -> Result<(), Refusal> {
        token
            .ok_or(Reason::NoToken)
            .and_then(|it| requirements.check(it))
            .map_err(|it| self.refuse(it, token.is_some_and(|token| mentions(token, br#""jkt""#))))
    }
}

impl<C: DeserializeOwned> Guard<C> {
    /// Checks a request, and returns its validated token. A refusal is logged through `tracing`.
    ///
    /// # Errors
    ///
    /// Returns a [`Refusal`] if the request has no token (`no_token`), or if any check of the token
    /// fails or cannot be made. [`Refusal::code`] lists the causes.
    pub async fn check(&self, request: &Request<'_>) -> Result<Token<Validated<C>>, Refusal> {
        let token = self.examine(request).await.map_err(logged)?;
        token.ok_or_else(|| logged(self.refuse_anonymous()))
    }

    /// Like `check`, but returns `None` for a request without a token, and does not log a refusal.
    /// It is not part of the public API.
    #[doc(hidden)]
    pub async fn examine(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Token<Validated<C>>>, Refusal> {
        let presented = source::token(&self.sources, request, self.knows_dpop());
        let Some(presented) = presented.map_err(|it| self.refuse(it, false))? else {
            return Ok(None);
        };
        let admit = async {
            let token = self.issuers.verify(presented.token).await.map_err(Reason::Token)?;
            self.warn_if_bound(&token);
            #[cfg(feature = "binding")]
            let proof = match &self.binding {
                Some(it) => {
                    it.check(Confirmation::of(&token).map_err(Reason::Token)?, presented, request)?
                }
                None => None,
            };
            for is_revoked in &self.revocations {
                let answer = is_revoked(&token, request);
                if answer.await.map_err(Reason::Token)? {
                    return Err(Reason::Revoked);
                }
            }
            // Last, so that only the holder of a token that is still good can add to the store.
            #[cfg(feature = "binding")]
            if let (Some(binding), Some(proof)) = (&self.binding, &proof) {
                binding.spend(proof).await?;
            }
            self.requirements.check(&token).map(|()| Some(token))
        };
        admit.await.map_err(|reason| {
            let is_about_proof = matches!(reason, Reason::Proof(_) | Reason::Nonce(_));
            self.refuse(reason, is_about_proof || presented.scheme == Scheme::Dpop)
        })
    }
}

impl<C> Clone for Guard<C> {
    fn clone(&self) -> Self {
        Self {
            issuers: self.issuers.clone(),
            sources: self.sources.clone(),
            realm: self.realm.clone(),
            requirements: self.requirements.clone(),
            revocations: self.revocations.clone(),
            #[cfg(feature = "binding")]
            binding: self.binding.clone(),
            has_warned: Arc::clone(&self.has_warned),
        }
    }
}

impl<C> fmt::Debug for Guard<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Guard").field(&self.issuers).field(&self.requirements).finish()
    }
}

/// A guard that lets requests without a token through. Create one with [`Guard::optional`].
///
/// ```
/// # use {jose_core::{Claims, Issuers}, jose_oauth::{Guard, Request}};
/// # async fn demo(issuers: Issuers, request: &Request<'_>)
/// #     -> Result<(), Box<dyn std::error::Error>> {
/// let guard = Guard::<Claims>::new(issuers).optional()?;
/// let is_logged_in = guard.check(request).await?.is_some();
/// # Ok(()) }
/// ```
pub struct OptionalGuard<C>(Guard<C>);

impl<C> OptionalGuard<C> {
    /// Checks the requirements of one route, which also needs a token. Pass the result of
    /// [`check`](Self::check) as `token`.
    ///
    /// # Errors
    ///
    /// Returns a refusal with status 401 (`no_token`) if `token` is `None`, and with status 403
    /// (`insufficient_scope` or `forbidden`) if it does not meet `requirements`.
    pub fn authorize(
        &self,
        token: Option<&Token<Validated<C>>>,
        requirements: &Requirements<C>,
    ) -> Result<(), Refusal> {
        self.0.judge(token, requirements).map_err(logged)
    }
}

impl<C: DeserializeOwned> OptionalGuard<C> {
    /// Checks a request, and returns its token if it has one.
    ///
    /// # Errors
    ///
    /// Returns the same refusals as [`Guard::check`], except that a request without a token is not
    /// refused.
    pub async fn check(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Token<Validated<C>>>, Refusal> {
        self.0.examine(request).await.map_err(logged)
    }
}

impl<C> Clone for OptionalGuard<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C> fmt::Debug for OptionalGuard<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OptionalGuard").field(&self.0).finish()
    }
}
