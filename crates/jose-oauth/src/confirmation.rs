use std::{collections::BTreeMap, fmt};

use jose_core::{Error, ErrorCode, Token, internal::claims_as, token::Validated};
use jose_keys::PublicKey;
use serde::{Deserialize, Deserializer, Serialize, de};
use sha2::{Digest, Sha256};

use crate::values::base64url;

const UNKNOWN: &str = "the token's `cnf` is not a `jkt` or an `x5t#S256`, so it cannot be checked";

/// The `cnf` (confirmation) claim, which names the key or certificate that a token is bound to. An
/// issuer adds it to the tokens that it issues.
///
/// ```
/// #[derive(serde::Serialize)]
/// struct Bound { cnf: jose_oauth::Confirmation }
///
/// # fn claims(client_certificate: &[u8]) -> jose_core::Claims<Bound> {
/// let cnf = jose_oauth::Confirmation::certificate(client_certificate);
/// jose_core::Claims::new().subject("alice").extra(Bound { cnf })
/// # }
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Confirmation {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) jkt: Option<String>,
    #[serde(rename = "x5t#S256", skip_serializing_if = "Option::is_none")]
    pub(crate) x5t: Option<String>,
}

impl Confirmation {
    /// Binds a token to a DPoP key. At a token endpoint, use
    /// [`Proof::confirmation`](crate::dpop::Proof::confirmation) instead.
    pub fn key(key: &PublicKey) -> Self {
        Self { jkt: Some(key.thumbprint()), x5t: None }
    }

    /// Binds a token to the client certificate `der`.
    pub fn certificate(der: &[u8]) -> Self {
        Self { jkt: None, x5t: Some(hash(der)) }
    }

    /// Binds the token to the client certificate `der` as well, so that a client must prove both.
    #[must_use]
    pub fn with_certificate(self, der: &[u8]) -> Self {
        Self { x5t: Some(hash(der)), ..self }
    }

    /// Reads the `cnf` of a token, if it has one.
    ///
    /// # Errors
    ///
    /// Returns `binding` if the claim is malformed, or names a kind of binding that is not known
    /// here.
    pub fn of<C>(token: &Token<Validated<C>>) -> Result<Option<Self>, Error> {
        #[derive(Deserialize)]
        struct Claims {
            cnf: Option<Confirmation>,
        }

        claims_as(token).map(|Claims { cnf }| cnf).map_err(|_| unproven(UNKNOWN))
    }

    /// Returns the thumbprint of the DPoP key (`jkt`), if the token is bound to one.
    pub fn key_thumbprint(&self) -> Option<&str> {
        self.jkt.as_deref()
    }

    /// Returns the SHA-256 thumbprint of the client certificate (`x5t#S256`), if the token is bound
    /// to one.
    pub fn certificate_thumbprint(&self) -> Option<&str> {
        self.x5t.as_deref()
    }
}

/// Refuses a kind of binding that is not known here, since nothing could check it.
impl<'de> Deserialize<'de> for Confirmation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut members = BTreeMap::<String, String>::deserialize(deserializer)?;
        let (jkt, x5t) = (members.remove("jkt"), members.remove("x5t#S256"));
        match members.is_empty() && (jkt.is_some() || x5t.is_some()) {
            true => Ok(Self { jkt, x5t }),
            false => Err(de::Error::custom(UNKNOWN)),
        }
    }
}

/// SHA-256 in base64url, as `ath` and `x5t#S256` use it.
pub(crate) fn hash(bytes: &[u8]) -> String {
    base64url(&Sha256::digest(bytes))
}

pub(crate) fn unproven(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Binding, message)
}
