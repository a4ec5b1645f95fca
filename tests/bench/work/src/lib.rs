//! The work that everyone does.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

pub const KID: &str = "2026-key-01";
pub const ISSUER: &str = "https://id.example.com/realms/shop";
pub const AUDIENCE: &str = "orders-api";

/// Nine claims, which make an HS256 token of 440 bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Claims {
    pub iss: String,
    pub sub: String,
    pub aud: String,
    pub exp: u64,
    pub iat: u64,
    pub jti: String,
    pub scope: String,
    pub email: String,
    pub roles: Vec<String>,
}

impl Claims {
    pub fn new(id: usize) -> Self {
        Self {
            iss: ISSUER.into(),
            sub: format!("user-{id:08}"),
            aud: AUDIENCE.into(),
            exp: now() + 7200,
            iat: now(),
            jti: format!("{id:024x}"),
            scope: "openid orders:read payments".into(),
            email: format!("user{id:04}@example.com"),
            roles: vec!["buyer".into(), "support".into()],
        }
    }

    /// For a library that has no checks of its own.
    pub fn checked(self) -> Option<Self> {
        (self.exp > now() && self.iss == ISSUER && self.aud == AUDIENCE).then_some(self)
    }
}

pub struct Contestant {
    pub name: String,
    pub sign: Box<dyn Fn(&Claims) -> String>,
    pub verify: Box<Verify>,
}

pub type Verify = dyn Fn(&str) -> Option<Claims>;

impl Contestant {
    pub fn new(
        name: &str,
        sign: impl Fn(&Claims) -> String + 'static,
        verify: impl Fn(&str) -> Option<Claims> + 'static,
    ) -> Self {
        Self { name: name.into(), sign: Box::new(sign), verify: Box::new(verify) }
    }
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}
