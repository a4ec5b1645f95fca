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

/// Lets through only requests with a valid access token whose claims are a `C`.
///
/// It refuses with 401 for a missing or rejected token, 403 for one that lacks what is required, and
/// 503 while keys are unavailable. Build one at start-up and share it. The [crate](crate) has an example.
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
    /// Accepts the tokens of `issuers`. Settings in them that contradict each other are logged.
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

    /// Requires each client to prove that its token is its own. A second call replaces the first.
    ///
    /// Without this, a bound token passes as a plain bearer token, and a warning is logged once.
    #[cfg(feature = "binding")]
    #[must_use]
    pub fn binding(self, binding: Binding) -> Self {
        Self { binding: Some(Arc::new(binding)), ..self }
    }

    /// Asks `is_revoked` about each valid token, and refuses with 401 if it answers `true`.
    ///
    /// An error refuses the request too: with 503 if its code is `unavailable`. The closure copies what
    /// it needs from the token and the request, and returns a future.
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
    /// Returns `usage` unless the text is one scope.
    pub fn require_scope(self, scope: &str) -> Result<Self, Error> {
        Ok(Self { requirements: self.requirements.require_scope(scope)?, ..self })
    }

    /// Also requires the claim `name` to be `value`, or an array that has it.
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

    /// Names the realm in `WWW-Authenticate`.
    ///
    /// # Errors
    ///
    /// Returns `usage` unless it is printable ASCII with no quote or backslash.
    pub fn realm(self, realm: &str) -> Result<Self, Error> {
        check_quotable("realm", realm, b' ')?;
        Ok(Self { realm: Some(realm.into()), ..self })
    }

    /// Takes the token from this header, in place of `Authorization`. If you name several headers or
    /// cookies, the first that a request has counts.
    ///
    /// # Errors
    ///
    /// Returns `usage` if that is not a header's name.
    pub fn token_header(mut self, name: &str) -> Result<Self, Error> {
        self.sources.push(Source::Header(checked_name("header", name)?));
        Ok(self)
    }

    /// Takes the token from this cookie. A browser sends cookies with other sites' requests too, so
    /// guard against those separately.
    ///
    /// # Errors
    ///
    /// Returns `usage` if that is not a cookie's name.
    pub fn token_cookie(mut self, name: &str) -> Result<Self, Error> {
        self.sources.push(Source::Cookie(checked_name("cookie", name)?));
        Ok(self)
    }

    /// Makes a guard that lets a request with no token through. A bad token is still refused.
    ///
    /// # Errors
    ///
    /// Returns `usage` if this guard has requirements, because a client could escape them by sending
    /// no token. Apply them to single routes with [`OptionalGuard::authorize`].
    pub fn optional(self) -> Result<OptionalGuard<C>, Error> {
        if self.has_requirements() {
            let message =
                "an optional guard cannot have requirements: a client could send no token";
            return Err(Error::new(ErrorCode::Usage, message)
                .with_help("apply them to each route with `OptionalGuard::authorize`"));
        }
        Ok(OptionalGuard(self))
    }

    /// Asks more of a token that this guard has accepted, for one route.
    ///
    /// # Errors
    ///
    /// Refuses with 403 if the token falls short.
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

/// What `jose-tower` shares with this crate. It is no part of the API, and none of it logs a refusal.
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
    /// Checks a request, and returns its token. A refusal is logged through `tracing`.
    ///
    /// # Errors
    ///
    /// Returns the refusal that the request must be answered with.
    pub async fn check(&self, request: &Request<'_>) -> Result<Token<Validated<C>>, Refusal> {
        let token = self.examine(request).await.map_err(logged)?;
        token.ok_or_else(|| logged(self.refuse_anonymous()))
    }

    /// Gives `None` for a request with no token, and logs nothing. It is no part of the API.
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

/// A guard that lets anonymous requests through. [`Guard::optional`] makes it.
pub struct OptionalGuard<C>(Guard<C>);

impl<C> OptionalGuard<C> {
    /// Requires a token, and asks more of it, for one route.
    ///
    /// # Errors
    ///
    /// Refuses with 401 if there is no token, and with 403 if it falls short.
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
    /// Returns the refusal for a request that has a bad token.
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
