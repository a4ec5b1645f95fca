use alloc::{collections::BTreeMap, string::String, sync::Arc};
use core::fmt;

use serde::de::DeserializeOwned;

use crate::{
    AsyncVerifierStore, Error, ErrorCode, Policy, Quoted, Token, policy, token::Validated,
};

/// The issuers that a service trusts, each with its own keys and policy.
///
/// ```
/// # use jose_core::{AsyncVerifierStore as Keys, Claims, Error, Issuers, Policy};
/// # async fn check(jwt: &str, staff: impl Keys + 'static, partners: impl Keys + 'static) -> Result<(), Error> {
/// let issuers = Issuers::new()
///     .trust("https://staff.example", staff, Policy::new().audience("orders"))
///     .trust("https://partners.example", partners, Policy::new().audience("catalogue"));
/// let token = issuers.verify::<Claims>(jwt).await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
pub struct Issuers {
    named: BTreeMap<String, Trusted>,
    others: Option<Trusted>,
    /// Reads a token before its issuer is known: it admits the text that any issuer's policy does.
    routing: Option<Policy>,
}

#[derive(Clone)]
struct Trusted {
    keys: Arc<dyn AsyncVerifierStore>,
    policy: Policy,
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
                let others = Some(Trusted { keys: Arc::new(keys), policy });
                Self { named: BTreeMap::new(), others, routing }
            }
        }
    }

    /// Checks tokens whose `iss` is exactly `issuer` with these keys and this policy, and no other.
    #[must_use]
    pub fn trust(
        mut self,
        issuer: impl Into<String>,
        keys: impl AsyncVerifierStore + 'static,
        policy: Policy,
    ) -> Self {
        self.routing.get_or_insert_with(|| policy.clone()).admit_text_of(&policy);
        self.named.insert(issuer.into(), Trusted { keys: Arc::new(keys), policy });
        self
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
        let Trusted { keys, policy } = self.route(token)?;
        keys.verify_token(Token::parse_with(token, policy)?).await?.validate(policy)
    }

    fn route(&self, token: &str) -> Result<&Trusted, Error> {
        if let (true, Some(only)) = (self.named.is_empty(), &self.others) {
            return Ok(only);
        }
        let routing = self.routing.as_ref().ok_or_else(|| Error::usage("no issuer is trusted"))?;
        let token = Token::parse_with(token, routing)?;
        let issuer = policy::unverified_issuer(token.unverified_payload(), routing)?;
        let named = issuer.as_deref().and_then(|issuer| self.named.get(issuer));
        if let Some(actual) = named
            .and_then(|named| named.keys.issuer())
            .filter(|actual| Some(*actual) != issuer.as_deref())
        {
            return Err(Error::usage(format_args!(
                "the keys of {} are trusted under another name",
                Quoted::new(actual)
            )));
        }
        named.or(self.others.as_ref()).ok_or_else(|| match issuer {
            Some(issuer) => {
                let message = format_args!("the issuer {} is not trusted", Quoted::new(&issuer));
                Error::new(ErrorCode::Issuer, message)
            }
            None => policy::missing("iss"),
        })
    }
}

impl fmt::Debug for Issuers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Issuers").field("named", &self.named.keys()).finish_non_exhaustive()
    }
}
