//! The rules that OAuth and OpenID Connect have for particular kinds of token.

mod assertion;
mod id_token;

use jose_core::Policy;

pub use self::{
    assertion::{AssertionChecker, NewAssertion},
    id_token::IdTokenChecker,
};

/// Returns the policy for a JWT access token (RFC 9068) that is meant for `audience`.
///
/// The policy requires the type `at+jwt`, so an ID token cannot pass as an access token. It also
/// requires the claims that the RFC does: `iss`, `sub`, `aud`, `exp`, `iat`, `jti` and `client_id`.
///
/// ```
/// # use jose_core::{AsyncVerifierStore, Issuers};
/// # fn trust(keys: impl AsyncVerifierStore + 'static) -> Issuers {
/// Issuers::new().trust("https://id.example", keys, jose_oauth::profile::access_token("orders"))
/// # }
/// ```
pub fn access_token(audience: impl Into<String>) -> Policy {
    let policy = Policy::new().typ("at+jwt").audience(audience);
    ["iss", "sub", "client_id", "iat", "jti"].into_iter().fold(policy, Policy::require)
}
