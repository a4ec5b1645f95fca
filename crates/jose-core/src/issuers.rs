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
    /// Trusts nobody yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trusts one source of keys. `iss` is left to `policy`, unless the keys came through OpenID
    /// discovery: then it must also be that issuer.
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

    /// Checks tokens whose `iss` is exactly `issuer` with these keys and this policy, and no other.
    /// A second call for one issuer replaces the first, and [`check`](Self::check) reports it.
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

    /// Takes `alias` as another name of `issuer`, which must be trusted already. Google has two.
    #[must_use]
    pub fn alias(mut self, alias: impl Into<String>, issuer: &str) -> Self {
        let Some(trusted) = self.named.get(issuer).cloned() else {
            self.mistakes
                .push(format!("{} has an alias before it is trusted", Quoted::whole(issuer)));
            return self;
        };
        self.insert(alias.into(), trusted)
    }

    /// Trusts `template` with each of `tenants` in the place of its `{tenantid}`, as Entra's
    /// multi-tenant endpoints need. A token's `tid` must be that tenant, and its key's
    /// [issuer](crate::Verifier::key_issuer), if it has one, must agree too.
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

    /// Finds at start-up what would fail every token of an issuer: settings that contradict each
    /// other, keys that cannot be fetched, and a set with no usable key.
    ///
    /// # Errors
    ///
    /// `usage` with every contradiction, or else the error of the first keys that fail.
    pub async fn check(&self) -> Result<(), Error> {
        self.check_settings()?;
        for trusted in self.named.values().chain(&self.others) {
            trusted.keys.check_ready().await?;
        }
        Ok(())
    }

    /// The part of [`check`](Self::check) that fetches nothing.
    ///
    /// # Errors
    ///
    /// `usage` with every contradiction.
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
    /// With named issuers, `iss` is read before the signature is checked, to choose among them.
    ///
    /// # Errors
    ///
    /// As for [`verify`](crate::verify), and `unavailable` if the keys cannot be fetched.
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
