use alloc::{collections::BTreeMap, format, string::String, sync::Arc, vec::Vec};
use core::fmt;

use serde::de::DeserializeOwned;

use crate::{
    AsyncVerifierStore, Error, ErrorClass, ErrorCode, Policy, Quoted, Token, json, policy,
    token::{Unverified, Validated, Verified},
};

/// Entra's placeholder, in its OpenID configuration and in its keys.
const TENANT: &str = "{tenantid}";

/// The issuers that a service trusts, each with its own keys and policy.
///
/// ```
/// # use jose_core::{AsyncVerifierStore as Keys, Claims, Error, Issuers, Policy};
/// # async fn check(jwt: &str, staff: impl Keys + 'static, partners: impl Keys + 'static) -> Result<(), Error> {
/// let issuers = Issuers::new()
///     .trust("https://staff.example", staff, Policy::new().audience("orders"))
///     .trust("https://partners.example", partners, Policy::new().audience("catalogue"));
/// issuers.check().await?; // once, at start-up
/// let token = issuers.verify::<Claims>(jwt).await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
pub struct Issuers {
    named: BTreeMap<String, Trusted>,
    others: Option<Trusted>,
    /// Reads a token before its issuer is known: it admits the text that any issuer's policy does.
    routing: Option<Policy>,
    /// Found while building, which cannot fail.
    mistakes: Vec<String>,
}

#[derive(Clone)]
struct Trusted {
    keys: Arc<dyn AsyncVerifierStore>,
    policy: Arc<Policy>,
    /// The issuer that the keys must be those of, if they say.
    source: String,
    tenant: Option<String>,
}

impl Issuers {
    /// Returns a set that trusts no issuer yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trusts one source of keys.
    ///
    /// The `iss` claim is checked only if `policy` names an issuer, or if the keys came through
    /// OpenID discovery. In the second case it must be the issuer that was discovered.
    pub fn single(keys: impl AsyncVerifierStore + 'static, policy: Policy) -> Self {
        match keys.issuer().map(String::from) {
            Some(issuer) => Self::new().trust(issuer, keys, policy),
            None => {
                let routing = Some(policy.clone());
                let others = Some(Trusted::new(String::new(), keys, policy));
                Self { others, routing, ..Self::new() }
            }
        }
    }

    /// Trusts `issuer`. A token whose `iss` is exactly that text is checked with these keys and
    /// this policy, and with no others.
    ///
    /// A second call for the same issuer replaces the first, and [`check`](Self::check) reports
    /// that as a mistake.
    #[must_use]
    pub fn trust(
        self,
        issuer: impl Into<String>,
        keys: impl AsyncVerifierStore + 'static,
        policy: Policy,
    ) -> Self {
        let issuer = issuer.into();
        self.insert(issuer.clone(), Trusted::new(issuer, keys, policy))
    }

    /// Accepts `alias` as another name of `issuer`, which must be trusted already. Google, for
    /// example, writes its issuer in two ways.
    #[must_use]
    pub fn alias(mut self, alias: impl Into<String>, issuer: &str) -> Self {
        let Some(trusted) = self.named.get(issuer).cloned() else {
            self.mistakes
                .push(format!("{} has an alias before it is trusted", Quoted::whole(issuer)));
            return self;
        };
        self.insert(alias.into(), trusted)
    }

    /// Trusts one issuer for each of `tenants`, as Microsoft Entra's multi-tenant endpoints need.
    /// Each issuer is `template` with the tenant in the place of `{tenantid}`.
    ///
    /// A token's `tid` claim must be the tenant in its `iss`. If its key [names an
    /// issuer](crate::Verifier::key_issuer), that must agree too.
    #[must_use]
    pub fn trust_tenants(
        mut self,
        template: &str,
        tenants: impl IntoIterator<Item: Into<String>>,
        keys: impl AsyncVerifierStore + 'static,
        policy: Policy,
    ) -> Self {
        let mut tenants = tenants.into_iter().map(Into::into).peekable();
        if !template.contains(TENANT) || tenants.peek().is_none() {
            self.mistakes
                .push(format!("{} needs `{TENANT}` in it, and a tenant", Quoted::whole(template)));
            return self;
        }
        let shared = Trusted::new(template.into(), keys, policy);
        tenants.fold(self, |issuers, tenant: String| {
            issuers.insert(
                template.replace(TENANT, &tenant),
                Trusted { tenant: Some(tenant), ..shared.clone() },
            )
        })
    }

    /// Finds the mistakes that would make every token of an issuer fail. Call it once, at start-up.
    /// It fetches remote keys.
    ///
    /// # Errors
    ///
    /// Returns `usage` if settings contradict each other, and lists all of them. Otherwise it
    /// returns the error of the first store whose keys cannot be fetched, or that has no usable
    /// key.
    pub async fn check(&self) -> Result<(), Error> {
        self.check_settings()?;
        for trusted in self.named.values().chain(&self.others) {
            trusted.keys.check_ready().await?;
        }
        Ok(())
    }

    /// Does the part of [`check`](Self::check) that needs no network.
    ///
    /// # Errors
    ///
    /// Returns `usage` if no issuer is trusted or if settings contradict each other, and lists all
    /// such mistakes.
    pub fn check_settings(&self) -> Result<(), Error> {
        let mut mistakes = self.mistakes.clone();
        if self.routing.is_none() {
            mistakes.push("no issuer is trusted".into());
        }
        for (issuer, trusted) in &self.named {
            mistakes.extend(trusted.check_source().err().map(|error| error.message().into()));
            if !trusted.policy.admits_issuer(issuer) {
                mistakes
                    .push(format!("the policy for {} refuses that issuer", Quoted::whole(issuer)));
            }
            if issuer.contains(TENANT) {
                mistakes.push(format!(
                    "{} needs its tenants named, with `trust_tenants`",
                    Quoted::whole(issuer)
                ));
            }
        }
        mistakes.dedup();
        if mistakes.is_empty() { Ok(()) } else { Err(Error::usage(mistakes.join("; "))) }
    }

    /// Verifies and validates `token`.
    ///
    /// If issuers were trusted by name, `iss` is read before the signature is checked, but only to
    /// choose the keys and the policy.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`verify`](crate::verify). It also returns `issuer` if the
    /// token's issuer is not trusted, `unavailable` if the keys cannot be fetched, and `usage` if
    /// no issuer is trusted at all.
    pub async fn verify<C: DeserializeOwned>(
        &self,
        token: &str,
    ) -> Result<Token<Validated<C>>, Error> {
        let routing = self.routing.as_ref().ok_or_else(|| Error::usage("no issuer is trusted"))?;
        // In a block, so that the future has no room set aside for the token.
        let (issuer, trusted, pending) = {
            let mut parsed = Token::parse_with(token, routing)?;
            let (issuer, trusted) = self.route(&parsed, routing)?;
            trusted.check_source()?;
            if !trusted.policy.reads_like(routing) {
                parsed = Token::parse_with(token, &trusted.policy)?;
            }
            (issuer, trusted, trusted.keys.verify_token(parsed))
        };
        let outcome = pending.await.and_then(|verified| trusted.validate(verified, issuer));
        // Only the start of the payload has been read, and a fault in the rest comes first.
        if issuer.is_some() && outcome.as_ref().is_err_and(|it| it.class() == ErrorClass::Rejected)
        {
            let parsed = Token::parse_with(token, routing)?;
            policy::unverified_issuer(parsed.unverified_payload(), routing)?;
        }
        outcome
    }

    fn insert(mut self, issuer: String, trusted: Trusted) -> Self {
        if self.named.contains_key(&issuer) {
            self.mistakes.push(format!(
                "{} is trusted twice, and only the second counts",
                Quoted::whole(&issuer)
            ));
        }
        self.routing
            .get_or_insert_with(|| Policy::clone(&trusted.policy))
            .admit_text_of(&trusted.policy);
        self.named.insert(issuer, trusted);
        self
    }

    fn route(
        &self,
        token: &Token<Unverified<'_>>,
        routing: &Policy,
    ) -> Result<(Option<&str>, &Trusted), Error> {
        if let (true, Some(only)) = (self.named.is_empty(), &self.others) {
            return Ok((None, only));
        }
        // The policy refuses a second `iss` later, so the first is enough to choose by.
        let payload = token.unverified_payload();
        let first = json::first_string(payload, "iss");
        if let Some((issuer, trusted)) = first.and_then(|issuer| self.named.get_key_value(&*issuer))
        {
            return Ok((Some(issuer), trusted));
        }
        match (policy::unverified_issuer(payload, routing)?, &self.others) {
            (_, Some(others)) => Ok((None, others)),
            (None, None) => Err(policy::missing("iss")),
            (Some(issuer), None) => {
                let message = format_args!("the issuer {} is not trusted", Quoted::new(&issuer));
                Err(Error::new(ErrorCode::Issuer, message)
                    .with_help(policy::issuer_help(&issuer, self.named.keys())))
            }
        }
    }
}

impl Trusted {
    fn new(source: String, keys: impl AsyncVerifierStore + 'static, policy: Policy) -> Self {
        Self { keys: Arc::new(keys), policy: Arc::new(policy), source, tenant: None }
    }

    fn check_source(&self) -> Result<(), Error> {
        self.keys.issuer().filter(|actual| *actual != self.source).map_or(Ok(()), |actual| {
            let (actual, source) = (Quoted::whole(actual), Quoted::whole(&self.source));
            Err(Error::usage(format_args!(
                "the keys of {actual} are trusted under another name, {source}"
            )))
        })
    }

    fn validate<C: DeserializeOwned>(
        &self,
        token: Token<Verified>,
        issuer: Option<&str>,
    ) -> Result<Token<Validated<C>>, Error> {
        let Some(tenant) = &self.tenant else { return token.validate(&self.policy) };
        let refuse = |problem| {
            Error::new(
                ErrorCode::Issuer,
                format_args!("{problem} the tenant {}", Quoted::whole(tenant)),
            )
        };
        if token.key_issuer().is_some_and(|its| Some(&*its.replace(TENANT, tenant)) != issuer) {
            return Err(refuse("the token's key does not sign for"));
        }
        let token = token.validate(&self.policy)?;
        match token.claim::<String>("tid")?.ok_or_else(|| policy::missing("tid"))? == *tenant
            && token.has_claim("tid", tenant)
        {
            true => Ok(token),
            false => Err(refuse("`tid` disagrees with `iss`, which names")),
        }
    }
}

impl fmt::Debug for Issuers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Issuers").field("named", &self.named.keys()).finish_non_exhaustive()
    }
}
