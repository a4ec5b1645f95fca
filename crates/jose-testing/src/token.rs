use jose_backend_rustcrypto::SigningKey;
use jose_core::{NumericDate, Token};
use jose_oauth::Confirmation;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::client::TestClient;

/// A token that is about to be signed. [`TestIssuer::token`](crate::TestIssuer::token) starts a valid one.
#[derive(Clone, Debug)]
#[must_use]
pub struct TestToken {
    pub(crate) signer: SigningKey,
    pub(crate) claims: Map<String, Value>,
    pub(crate) typ: String,
}

impl TestToken {
    /// Sets any claim.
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

    /// Sets the scopes, between spaces.
    pub fn scope(self, scopes: &str) -> Self {
        self.claim("scope", scopes)
    }

    /// Makes it a token for another audience.
    pub fn audience(self, audience: &str) -> Self {
        self.claim("aud", audience)
    }

    /// Sets the header `typ`, in place of `at+jwt`.
    pub fn typ(self, typ: &str) -> Self {
        Self { typ: typ.into(), ..self }
    }

    /// Makes it a token that expired an hour ago.
    pub fn expired(self) -> Self {
        let now = NumericDate::now().as_unix();
        self.claim("iat", now - 7200).claim("exp", now - 3600)
    }

    /// Binds it to the DPoP key of `client`.
    pub fn bound_to(self, client: &TestClient) -> Self {
        self.claim("cnf", Confirmation::key(&client.public_key))
    }

    /// Binds it to the client certificate `der`.
    pub fn bound_to_certificate(self, der: &[u8]) -> Self {
        self.claim("cnf", Confirmation::certificate(der))
    }

    /// Signs it.
    pub fn sign(&self) -> String {
        let token = Token::new(&self.claims).with_typ(&self.typ).sign(&self.signer);
        token.expect("a key in memory signs").into_string()
    }

    /// Signs it, and returns the value of the header `Authorization`.
    pub fn bearer(&self) -> String {
        format!("Bearer {}", self.sign())
    }
}
