mod check;
mod found;
mod refusal;
mod rule;
mod tap;
mod value;

use alloc::{string::String, sync::Arc, vec::Vec};
use core::{fmt, time::Duration};

use serde::{Serialize, de::DeserializeOwned};

use self::rule::{Arrays, Rule};
pub(crate) use self::{
    check::unverified_issuer,
    refusal::{issuer_help, missing},
};
use crate::{Limits, NumericDate, base64url::Padding};

/// The rules that a token must pass after its signature has been verified.
///
/// By default a token must have an `exp` that has not passed, and any `nbf` must have come. There
/// is no leeway. A token that has an `aud` or a `crit` is refused until you name the audience or
/// the extension.
///
/// Naming an issuer, a subject, an audience or a type makes that member required. If you name
/// several, any one of them is accepted.
///
/// ```
/// # use std::time::Duration;
/// let policy = jose_core::Policy::new()
///     .issuer("https://id.example")
///     .audience("orders")
///     .leeway(Duration::from_secs(30));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Policy {
    issuers: Accepted,
    subjects: Accepted,
    types: Accepted,
    audiences: Audiences,
    expiry: Expiry,
    leeway: Duration,
    allows_expired: bool,
    max_age: Option<Duration>,
    max_lifetime: Option<Duration>,
    max_future_iat: Option<Duration>,
    required: Vec<String>,
    rules: Vec<Rule>,
    pub(crate) critical: Vec<String>,
    clock: Option<Shared<dyn Fn() -> NumericDate + Send + Sync>>,
    pub(crate) padding: Padding,
    pub(crate) limits: Limits,
}

impl Policy {
    /// Returns the default policy.
    pub fn new() -> Self {
        Self {
            issuers: Accepted::default(),
            subjects: Accepted::default(),
            types: Accepted::default(),
            audiences: Audiences::Named(Vec::new()),
            expiry: Expiry::Required,
            leeway: Duration::ZERO,
            allows_expired: false,
            max_age: None,
            max_lifetime: None,
            max_future_iat: None,
            required: Vec::new(),
            rules: Vec::new(),
            critical: Vec::new(),
            clock: None,
            padding: Padding::Refused,
            limits: Limits::DEFAULT,
        }
    }

    /// Accepts this `iss` too, besides any that were named before. To replace those, use
    /// [`only_issuers`](Self::only_issuers).
    pub fn issuer(mut self, issuer: impl Into<String>) -> Self {
        self.issuers.values.push(issuer.into());
        self
    }

    /// Accepts exactly these issuers, in place of any that were named before. If the list is empty,
    /// every token is refused, so a missing setting cannot switch the check off.
    ///
    /// ```
    /// let login = jose_core::Policy::new().issuer("https://id.example/login");
    /// let invitation = login.clone().only_issuers(["https://id.example/invite"]);
    /// ```
    pub fn only_issuers(mut self, issuers: impl IntoIterator<Item: Into<String>>) -> Self {
        let values = issuers.into_iter().map(Into::into).collect();
        self.issuers = Accepted { values, predicates: Vec::new(), is_closed: true };
        self
    }

    /// Also accepts any `iss` for which `accept` returns true.
    pub fn issuer_matching(
        mut self,
        accept: impl Fn(&str) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.issuers.predicates.push(Shared(Arc::new(accept)));
        self
    }

    /// Accepts this `sub` too, besides any that were named before.
    pub fn subject(mut self, subject: impl Into<String>) -> Self {
        self.subjects.values.push(subject.into());
        self
    }

    /// Also accepts any `sub` for which `accept` returns true.
    pub fn subject_matching(
        mut self,
        accept: impl Fn(&str) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.subjects.predicates.push(Shared(Arc::new(accept)));
        self
    }

    /// Accepts this `typ` in the header, ignoring case and an `application/` prefix.
    pub fn typ(mut self, typ: impl Into<String>) -> Self {
        self.types.values.push(check::short_type(&typ.into()).to_ascii_lowercase());
        self
    }

    /// Also accepts any `typ` for which `accept` returns true. It is given the type in lower case,
    /// without an `application/` prefix.
    pub fn typ_matching(mut self, accept: impl Fn(&str) -> bool + Send + Sync + 'static) -> Self {
        self.types.predicates.push(Shared(Arc::new(accept)));
        self
    }

    /// Accepts a token that has this among its `aud` too, besides any audience that was named before.
    /// It undoes [`any_audience`](Self::any_audience).
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        match &mut self.audiences {
            Audiences::Named(names) => names.push(audience.into()),
            Audiences::Any | Audiences::Nobody => {
                self.audiences = Audiences::Named(alloc::vec![audience.into()])
            }
        }
        self
    }

    /// Accepts exactly these audiences, in place of any that were named before. If the list is empty,
    /// every token is refused.
    pub fn only_audiences(mut self, audiences: impl IntoIterator<Item: Into<String>>) -> Self {
        self.audiences = Audiences::Nobody;
        audiences.into_iter().fold(self, Self::audience)
    }

    /// Turns the audience check off, so that a token for any service is accepted. It forgets any
    /// audience that was named before.
    pub fn any_audience(mut self) -> Self {
        self.audiences = Audiences::Any;
        self
    }

    /// Accepts a token that never expires. An `exp` that is present is still checked.
    pub fn allow_missing_expiry(mut self) -> Self {
        self.expiry = Expiry::Optional;
        self
    }

    /// Accepts a token whose `exp` has passed, however long ago. Every other check still applies.
    ///
    /// This is for a refresh endpoint that reads an expired token and also demands a credential that
    /// is still valid. A stolen token never stops working here, so limit its age with
    /// [`max_age`](Self::max_age), and never use this policy for anything else.
    pub fn dangerous_allow_expired(mut self) -> Self {
        self.allows_expired = true;
        self
    }

    /// Requires `exp`, and refuses a token that lasts longer than this. The lifetime is counted from
    /// `iat`, or from now if that is earlier or the token has no `iat`.
    pub fn max_lifetime(mut self, lifetime: Duration) -> Self {
        self.max_lifetime = Some(lifetime);
        self
    }

    /// Refuses a token whose `iat` is more than this far in the future. The leeway is not added.
    pub fn max_future_iat(mut self, ahead: Duration) -> Self {
        self.max_future_iat = Some(ahead);
        self
    }

    /// Tolerates this much difference between the issuer's clock and ours, in `exp`, `nbf` and the
    /// token's age.
    pub fn leeway(mut self, leeway: Duration) -> Self {
        self.leeway = leeway;
        self
    }

    /// Requires `iat`, and refuses a token that is older than `max_age`. It also refuses one whose
    /// `iat` is further than that in the future.
    pub fn max_age(mut self, max_age: Duration) -> Self {
        self.max_age = Some(max_age);
        self
    }

    /// Requires a claim, with any value but `null`.
    pub fn require(mut self, claim: impl Into<String>) -> Self {
        self.required.push(claim.into());
        self
    }

    /// Requires a claim to equal `value`, or to be an array that contains it. Each call adds a
    /// requirement, and all of them must hold.
    ///
    /// ```
    /// let policy = jose_core::Policy::new().claim("token_use", "access").claim("email_verified", true);
    /// ```
    pub fn claim(self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.claim_in(name, [value])
    }

    /// Requires a claim to be exactly `value`. Unlike [`claim`](Self::claim), it refuses an array that
    /// only contains the value.
    pub fn claim_exactly(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.rules.push(Rule::value(name.into(), [value], Arrays::Refused));
        self
    }

    /// Requires a claim to equal one of `values`, or to be an array that contains one of them.
    pub fn claim_in(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item: Serialize>,
    ) -> Self {
        self.rules.push(Rule::value(name.into(), values, Arrays::Searched));
        self
    }

    /// Requires the claims to deserialize as a `T` for which `accept` returns true. It runs after
    /// the checks of the registered claims.
    ///
    /// ```
    /// let policy = jose_core::Policy::new()
    ///     .claims_matching(|claims: &serde_json::Value| claims["kubernetes.io"]["namespace"] == "shop");
    /// ```
    pub fn claims_matching<T: DeserializeOwned>(
        mut self,
        accept: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.rules.push(Rule::predicate(accept));
        self
    }

    /// Declares that your code understands this header extension and acts on it. A token whose
    /// `crit` lists any other extension is refused.
    pub fn critical(mut self, extension: impl Into<String>) -> Self {
        self.critical.push(extension.into());
        self
    }

    /// Accepts base64 with `=` padding, which the standard forbids and AWS load balancers write.
    pub fn allow_padding(mut self) -> Self {
        self.padding = Padding::Allowed;
        self
    }

    /// Takes the current time from `clock` and not from the system. Without the `std` feature you
    /// must set one.
    pub fn clock(mut self, clock: impl Fn() -> NumericDate + Send + Sync + 'static) -> Self {
        self.clock = Some(Shared(Arc::new(clock)));
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    pub(crate) fn admits_issuer(&self, issuer: &str) -> bool {
        self.issuers.is_unchecked() || self.issuers.accepts(issuer)
    }

    /// Whether both parse exactly the same texts.
    pub(crate) fn reads_like(&self, other: &Self) -> bool {
        let rules =
            |policy: &Self| (policy.limits.token_bytes, policy.limits.json_depth, policy.padding);
        rules(self) == rules(other)
    }

    /// Loosens the rules on text until they admit all that `other` does.
    pub(crate) fn admit_text_of(&mut self, other: &Self) {
        self.limits.token_bytes = self.limits.token_bytes.max(other.limits.token_bytes);
        self.limits.json_depth = self.limits.json_depth.max(other.limits.json_depth);
        if other.padding == Padding::Allowed {
            self.padding = Padding::Allowed;
        }
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Debug, Default)]
struct Accepted {
    values: Vec<String>,
    predicates: Vec<Shared<Predicate>>,
    /// Whether it is checked even when it is empty.
    is_closed: bool,
}

type Predicate = dyn Fn(&str) -> bool + Send + Sync;

#[derive(Clone, Debug)]
enum Audiences {
    Named(Vec<String>),
    Any,
    Nobody,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Expiry {
    Required,
    Optional,
}

/// A closure that does not stand in the way of `Clone` and `Debug`.
struct Shared<F: ?Sized>(Arc<F>);

impl<F: ?Sized> Clone for Shared<F> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<F: ?Sized> fmt::Debug for Shared<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<closure>")
    }
}
