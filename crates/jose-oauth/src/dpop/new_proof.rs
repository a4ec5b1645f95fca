use std::fmt;

use jose_core::{AsyncSigner, Error, ErrorCode, NumericDate, Signer, Token, token::Unsigned};
use jose_keys::key_pair::{KeyPairSigner, require_public_key};
use serde_json::{Value, json};

use super::{TYPE, keys::public_part, target};
use crate::{confirmation::hash, values::unique_id};

/// A DPoP proof for one request, which a client signs and sends in the header `DPoP`.
///
/// Sign a new proof for each request and each retry. If a response has the header `DPoP-Nonce`,
/// pass its value to [`nonce`](Self::nonce) for the following proofs.
///
/// ```
/// # use {jose_core::Error, jose_keys::key_pair::KeyPairSigner, jose_oauth::dpop::NewProof};
/// # fn headers(token: &str, key: &dyn KeyPairSigner)
/// #     -> Result<[(&'static str, String); 2], Error> {
/// let proof = NewProof::new("GET", "https://api.example/orders").access_token(token).sign(key)?;
/// Ok([("authorization", format!("DPoP {token}")), ("dpop", proof)])
/// # }
/// ```
#[derive(Clone)]
#[must_use]
pub struct NewProof {
    method: String,
    url: String,
    token_hash: Option<String>,
    nonce: Option<String>,
    issued_at: Option<NumericDate>,
}

impl NewProof {
    /// Starts a proof for a request with this method and URL. The query and the fragment are left
    /// out.
    pub fn new(method: impl Into<String>, url: impl Into<String>) -> Self {
        Self {
            method: method.into(),
            url: url.into(),
            token_hash: None,
            nonce: None,
            issued_at: None,
        }
    }

    /// Ties the proof to the access token that is sent with it (`ath`). Call this for every request
    /// except one to a token endpoint.
    pub fn access_token(self, token: &str) -> Self {
        Self { token_hash: Some(hash(token.as_bytes())), ..self }
    }

    /// Adds the nonce that the server last gave.
    pub fn nonce(self, nonce: impl Into<String>) -> Self {
        Self { nonce: Some(nonce.into()), ..self }
    }

    /// Sets the proof's `iat`. The default is the time of signing.
    pub fn issued_at(self, date: NumericDate) -> Self {
        Self { issued_at: Some(date), ..self }
    }

    /// Signs the proof, with a new `jti`.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the method is not one word of ASCII, or if the URL is not an absolute
    /// HTTP or HTTPS URL without credentials. Returns `key` if the signer has no public key,
    /// `unavailable` if the system gives no random bytes, and the signer's error if signing fails.
    pub fn sign<S: KeyPairSigner + ?Sized>(&self, signer: &S) -> Result<String, Error> {
        self.unsigned(signer)?.sign(signer).map(Token::into_string)
    }

    /// Signs the proof without blocking the executor.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`sign`](Self::sign).
    pub async fn sign_async<S: KeyPairSigner + AsyncSigner + ?Sized>(
        &self,
        signer: &S,
    ) -> Result<String, Error> {
        self.unsigned(signer)?.sign_async(signer).await.map(Token::into_string)
    }

    fn unsigned<S: KeyPairSigner + ?Sized>(
        &self,
        signer: &S,
    ) -> Result<Token<Unsigned<Value>>, Error> {
        if self.method.is_empty() || !self.method.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::new(
                ErrorCode::Usage,
                "the method for DPoP must be one word, such as GET",
            ));
        }
        let iat = self.issued_at.unwrap_or_else(NumericDate::now).as_unix();
        let htu = target::parse(&self.url)?;
        let mut claims =
            json!({ "jti": unique_id()?, "htm": self.method, "htu": htu.as_str(), "iat": iat });
        for (name, value) in [("ath", &self.token_hash), ("nonce", &self.nonce)] {
            if let Some(value) = value {
                claims[name] = value.as_str().into();
            }
        }
        let members = serde_json::from_str(&require_public_key(signer)?.to_jwk());
        let members = members.map_err(|error| Error::new(ErrorCode::Key, error))?;
        let mut proof = Token::new(claims).with_typ(TYPE).without_key_id();
        proof.header_mut().set("jwk", &public_part(members, Signer::algorithm(signer)))?;
        Ok(proof)
    }
}

/// It leaves out the URL, whose query may hold a secret.
impl fmt::Debug for NewProof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewProof").field("method", &self.method).finish_non_exhaustive()
    }
}
