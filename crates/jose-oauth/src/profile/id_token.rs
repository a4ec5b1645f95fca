use std::{fmt, time::Duration};

use jose_core::{
    Algorithm, Error, ErrorCode, Family, HashAlgorithm, Issuers, NumericDate, Token,
    internal::claims_as, token::Validated,
};
use jose_keys::backend::{Hasher, Sha2};
use serde::{Deserialize, de::DeserializeOwned};

use crate::values::base64url;

/// Checks the ID token of one OpenID Connect login (OpenID Connect Core §3.1.3.7). Create a new
/// checker for each login.
///
/// ```
/// # use {jose_core::{Claims, Error, Issuers}, jose_oauth::profile::IdTokenChecker};
/// # async fn login(issuers: &Issuers, id_token: &str, nonce: &str) -> Result<(), Error> {
/// let checker = IdTokenChecker::new("my-client", Some(nonce));
/// let user = checker.check::<Claims>(id_token, issuers).await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct IdTokenChecker {
    client_id: String,
    nonce: Option<String>,
    access_token: Option<String>,
    earliest_login: Option<NumericDate>,
    max_auth_age: Option<Duration>,
}

#[derive(Deserialize)]
struct Extra {
    nonce: Option<String>,
    azp: Option<String>,
    at_hash: Option<String>,
    auth_time: Option<NumericDate>,
}

impl IdTokenChecker {
    /// Creates a checker for a token that is meant for `client_id`. `nonce` is the nonce that you
    /// sent in the authorization request. If it is `None`, a token that has a nonce is refused.
    pub fn new(client_id: impl Into<String>, nonce: Option<&str>) -> Self {
        Self {
            client_id: client_id.into(),
            nonce: nonce.map(String::from),
            access_token: None,
            earliest_login: None,
            max_auth_age: None,
        }
    }

    /// Sets the access token that came with the ID token. If the ID token has an `at_hash`, it must
    /// be the hash of this access token.
    pub fn access_token(self, token: impl Into<String>) -> Self {
        Self { access_token: Some(token.into()), ..self }
    }

    /// Requires `auth_time`, and refuses a login that is older than `age` when the token is checked.
    pub fn max_auth_age(self, age: Duration) -> Self {
        Self { max_auth_age: Some(age), ..self }
    }

    /// Requires `auth_time`, and refuses a login that was before `date`.
    pub fn logged_in_since(self, date: NumericDate) -> Self {
        Self { earliest_login: Some(date), ..self }
    }

    /// Verifies `token` with `issuers`, and then applies the rules for an ID token. The issuer's
    /// policy must accept your client ID as an audience.
    ///
    /// # Errors
    ///
    /// Returns the errors of [`Issuers::verify`], and also these:
    ///
    /// - `type` if `typ` says that this is another kind of token, such as `at+jwt`.
    /// - `missing_claim` if `iss`, `sub`, `iat` or `exp` is absent, if a `nonce` or `auth_time`
    ///   that you asked for is absent, or if there are several audiences and no `azp`.
    /// - `audience` if `aud` does not include your client, or `azp` names another client.
    /// - `invalid_claim` if `nonce`, `auth_time` or `at_hash` is wrong.
    pub async fn check<C: DeserializeOwned>(
        &self,
        token: &str,
        issuers: &Issuers,
    ) -> Result<Token<Validated<C>>, Error> {
        let token = issuers.verify(token).await?;
        // Access tokens, logout tokens and the like have a `typ` that ends in `+jwt`.
        let typ = token.header().typ().unwrap_or_default().to_ascii_lowercase();
        if typ.ends_with("+jwt") && !typ.ends_with("id_token+jwt") {
            return Err(Error::new(
                ErrorCode::Type,
                "the token's `typ` says that it is not an ID token",
            ));
        }
        let claims: jose_core::Claims<Extra> = claims_as(&token)?;
        let Extra { nonce, azp, at_hash, auth_time } = &claims.extra;
        let oldest = self.max_auth_age.map(|age| {
            NumericDate::from_unix(
                NumericDate::now().as_unix().saturating_sub_unsigned(age.as_secs()),
            )
        });
        let earliest_login = self.earliest_login.max(oldest);
        let present = [
            ("iss", claims.iss.is_some()),
            ("sub", claims.sub.is_some()),
            ("iat", claims.iat.is_some()),
            ("exp", claims.exp.is_some()),
            ("nonce", nonce.is_some() || self.nonce.is_none()),
            ("azp", azp.is_some() || claims.aud.len() <= 1),
            ("auth_time", auth_time.is_some() || earliest_login.is_none()),
        ];
        if let Some((name, _)) = present.iter().find(|(_, is_there)| !is_there) {
            return Err(Error::new(
                ErrorCode::MissingClaim,
                format_args!("the ID token has no `{name}`"),
            ));
        }
        if !claims.aud.contains(&self.client_id)
            || azp.as_ref().is_some_and(|it| *it != self.client_id)
        {
            return Err(Error::new(
                ErrorCode::Audience,
                "the ID token's `aud` or `azp` names another client",
            ));
        }
        let problem = match (at_hash, &self.access_token) {
            _ if *nonce != self.nonce => "its `nonce` is not the one of this login",
            _ if *auth_time < earliest_login => "its `auth_time` is too long ago",
            (Some(theirs), Some(text))
                if *theirs != half_hash(token.header().algorithm(), text)? =>
            {
                "its `at_hash` is not the hash of the access token"
            }
            _ => return Ok(token),
        };
        Err(Error::new(ErrorCode::InvalidClaim, format_args!("the ID token is refused: {problem}")))
    }
}

impl fmt::Debug for IdTokenChecker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IdTokenChecker").field("client_id", &self.client_id).finish_non_exhaustive()
    }
}

/// Computes `at_hash` (OpenID Connect Core §3.1.3.6). For Ed25519 providers use SHA-512, because
/// that is the hash inside the algorithm.
fn half_hash(algorithm: Option<&str>, text: &str) -> Result<String, Error> {
    let family = algorithm.unwrap_or_default().parse::<Algorithm>()?.family();
    let hash = family.hash().or((family == Family::Ed25519).then_some(HashAlgorithm::Sha512));
    let hash = hash.ok_or_else(|| {
        Error::new(ErrorCode::InvalidClaim, "`at_hash` is not defined for the ID token's algorithm")
    })?;
    let digest = Sha2::digest(hash, text.as_bytes())?;
    Ok(base64url(&digest.as_bytes()[..hash.output_len() / 2]))
}
