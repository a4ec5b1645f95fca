use jose_backend_rustcrypto::SigningKey;
use jose_core::{NumericDate, Token};
use jose_oauth::Confirmation;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::client::TestClient;

/// A token that you can change before you sign it. [`TestIssuer::token`](crate::TestIssuer::token)
/// starts a valid one.
///
/// ```
/// let issuer = jose_testing::TestIssuer::new("orders");
/// let admin = issuer.token().claim("roles", ["admin"]).sign();
/// let expired = issuer.token().expired().sign();
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct TestToken {
    pub(crate) signer: SigningKey,
    pub(crate) claims: Map<String, Value>,
    pub(crate) typ: String,
}

impl TestToken {
    /// Sets the claim `name`, and replaces any earlier value.
    ///
    /// # Panics
    ///
    /// Panics if `value` cannot be serialized as JSON.
    pub fn claim(mut self, name: &str, value: impl Serialize) -> Self {
        self.claims.insert(name.into(), serde_json::to_value(value).expect("the claim is JSON"));
        self
    }

    /// Removes a claim.
    pub fn without(mut self, name: &str) -> Self {
        self.claims.remove(name);
        self
    }

    /// Sets the subject.
    pub fn subject(self, subject: &str) -> Self {
        self.claim("sub", subject)
    }

    /// Sets the `scope` claim. Separate several scopes with spaces.
    pub fn scope(self, scopes: &str) -> Self {
        self.claim("scope", scopes)
    }

    /// Replaces the audience.
    pub fn audience(self, audience: &str) -> Self {
        self.claim("aud", audience)
    }

    /// Sets the `typ` header. The default is `at+jwt`.
    pub fn typ(self, typ: &str) -> Self {
        Self { typ: typ.into(), ..self }
    }

    /// Sets the dates so that the token expired an hour ago.
    pub fn expired(self) -> Self {
        let now = NumericDate::now().as_unix();
        self.claim("iat", now - 7200).claim("exp", now - 3600)
    }

    /// Binds the token to the DPoP key of `client`.
    pub fn bound_to(self, client: &TestClient) -> Self {
        self.claim("cnf", Confirmation::key(&client.public_key))
    }

    /// Binds the token to the client certificate `der`.
    pub fn bound_to_certificate(self, der: &[u8]) -> Self {
        self.claim("cnf", Confirmation::certificate(der))
    }

    /// Signs the token and returns its text.
    pub fn sign(&self) -> String {
        let token = Token::new(&self.claims).with_typ(&self.typ).sign(&self.signer);
        token.expect("a key in memory signs").into_string()
    }

    /// Signs the token and returns it after `Bearer`, as a value for the `Authorization` header.
    pub fn bearer(&self) -> String {
        format!("Bearer {}", self.sign())
    }
}
