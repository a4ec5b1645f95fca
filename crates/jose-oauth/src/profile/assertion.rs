//! Client assertions, which OpenID Connect calls `private_key_jwt` (RFC 7523).

use std::{fmt, sync::Arc, time::Duration};

use jose_core::{
    AsyncSigner, AsyncVerifierStore, Claims, Error, ErrorCode, NumericDate, Policy, Signer, Token,
    token::{Unsigned, Validated},
};

use crate::{
    replay::{self, MemoryStore, ReplayStore},
    values::{Clock, unique_id},
};

const LEEWAY: Duration = Duration::from_secs(10);

/// A client assertion: a JWT that a client signs to authenticate to an authorization server. It is
/// valid for 60 seconds after it is signed.
///
/// ```
/// # use {jose_core::{Error, Signer}, jose_oauth::profile::NewAssertion};
/// # fn form(key: &dyn Signer) -> Result<[(&'static str, String); 2], Error> {
/// let assertion = NewAssertion::new("my-client", "https://id.example").sign(key)?;
/// Ok([("client_assertion_type", NewAssertion::TYPE.into()), ("client_assertion", assertion)])
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NewAssertion {
    client_id: String,
    audience: String,
}

impl NewAssertion {
    /// The value of the form field `client_assertion_type`.
    pub const TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

    /// Starts an assertion. `audience` should be the server's issuer identifier.
    pub fn new(client_id: impl Into<String>, audience: impl Into<String>) -> Self {
        Self { client_id: client_id.into(), audience: audience.into() }
    }

    /// Signs an assertion with a new `jti`. Sign a new one for each request, because a server may
    /// accept each only once.
    ///
    /// # Errors
    ///
    /// Returns the signer's error if signing fails, and `unavailable` if the system gives no random
    /// bytes.
    pub fn sign<S: Signer + ?Sized>(&self, signer: &S) -> Result<String, Error> {
        self.unsigned()?.sign(signer).map(Token::into_string)
    }

    /// Signs an assertion without blocking the executor.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`sign`](Self::sign).
    pub async fn sign_async<S: AsyncSigner + ?Sized>(&self, signer: &S) -> Result<String, Error> {
        self.unsigned()?.sign_async(signer).await.map(Token::into_string)
    }

    fn unsigned(&self) -> Result<Token<Unsigned<Claims>>, Error> {
        let claims =
            Claims::new().issuer(&self.client_id).subject(&self.client_id).audience(&self.audience);
        Ok(Token::new(
            claims
                .id(unique_id()?)
                .issued_at(NumericDate::now())
                .expires_in(Duration::from_secs(60)),
        ))
    }
}

/// Checks client assertions at an authorization server. Each is accepted only once.
///
/// ```
/// # use {jose_core::Error, jose_keys::KeySet, jose_oauth::profile::AssertionChecker};
/// # async fn authenticate(assertion: &str, clients_keys: &KeySet) -> Result<(), Error> {
/// let checker = AssertionChecker::new("https://id.example"); // once, at start-up
/// checker.check(assertion, "my-client", clients_keys).await?;
/// # Ok(()) }
/// ```
#[must_use]
pub struct AssertionChecker {
    audience: String,
    max_lifetime: Duration,
    clock: Clock,
    store: Box<dyn ReplayStore>,
}

impl AssertionChecker {
    /// Creates a checker for the server `audience`. An assertion's `aud` must be exactly this
    /// string. An array is refused.
    pub fn new(audience: impl Into<String>) -> Self {
        Self {
            audience: audience.into(),
            max_lifetime: Duration::from_secs(300),
            clock: Arc::new(NumericDate::now),
            store: Box::new(MemoryStore::new()),
        }
    }

    /// Sets the longest lifetime that an assertion may have. The default is five minutes. A value
    /// over one day is reduced to one day.
    pub fn max_lifetime(self, lifetime: Duration) -> Self {
        Self { max_lifetime: lifetime.min(Duration::from_secs(86_400)), ..self }
    }

    /// Records used assertions in `store`. The default is a [`MemoryStore`], which protects only
    /// this process.
    pub fn replay_store(self, store: impl ReplayStore + 'static) -> Self {
        Self { store: Box::new(store), ..self }
    }

    /// Reads the current time from `clock` instead of the system clock.
    pub fn clock(self, clock: impl Fn() -> NumericDate + Send + Sync + 'static) -> Self {
        Self { clock: Arc::new(clock), ..self }
    }

    /// Checks that `assertion` is from `client_id`, and records it as used. `keys` must hold only
    /// that client's keys.
    ///
    /// Both `iss` and `sub` must be `client_id`, and `jti` and `exp` must be present. The dates are
    /// checked with 10 seconds of leeway.
    ///
    /// # Errors
    ///
    /// Returns the errors of [`verify`](jose_core::verify) if the signature or a claim is wrong.
    /// Returns `invalid_claim` if the assertion has been used before. Returns `unavailable` if the
    /// keys cannot be fetched or the replay store fails.
    pub async fn check(
        &self,
        assertion: &str,
        client_id: &str,
        keys: &(impl AsyncVerifierStore + ?Sized),
    ) -> Result<Token<Validated<Claims>>, Error> {
        let now = (self.clock)();
        let policy = Policy::new().issuer(client_id).subject(client_id).require("jti");
        let policy = policy.audience(&self.audience).claim_exactly("aud", &self.audience);
        let policy = policy.max_lifetime(self.max_lifetime).leeway(LEEWAY).clock(move || now);
        let verified = keys.verify_token(Token::parse_with(assertion, &policy)?).await?;
        let token: Token<Validated<Claims>> = verified.validate(&policy)?;

        let entry = replay::entry([
            "assertion",
            client_id,
            token.claims().jti.as_deref().unwrap_or_default(),
        ]);
        let left = token.claims().exp.map_or(0, |exp| exp.as_unix().abs_diff(now.as_unix()));
        match self
            .store
            .first_use(&entry, Duration::from_secs(left) + LEEWAY + replay::MARGIN)
            .await?
        {
            true => Ok(token),
            false => Err(Error::new(
                ErrorCode::InvalidClaim,
                "the assertion's `jti` has been used before",
            )),
        }
    }
}

impl fmt::Debug for AssertionChecker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AssertionChecker").field("audience", &self.audience).finish_non_exhaustive()
    }
}
