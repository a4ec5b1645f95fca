use std::{
    future::ready,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use jose_backend_rustcrypto::{Backend, SigningKey};
use jose_core::{BoxFuture, Error, Issuers, NumericDate, Policy};
use jose_keys::{JwkSet, KeySet};
use jose_remote_core::{
    RemoteKeys, Transport,
    http::{Request, Response, StatusCode},
};
use serde_json::{Map, json};

use crate::{client::new_key, token::TestToken};

/// A token issuer for tests, with a newly generated ES256 key. The [crate](crate) documentation has
/// an example.
///
/// It is also a [`Transport`] that serves its own discovery document and JWKS.
#[derive(Clone, Debug)]
pub struct TestIssuer {
    url: String,
    audience: String,
    signer: SigningKey,
    jwks: JwkSet,
}

impl TestIssuer {
    /// Makes the issuer `https://issuer.test`, whose tokens are for `audience`.
    pub fn new(audience: &str) -> Self {
        let (signer, public_key) = new_key();
        let jwks = JwkSet::from_iter([public_key]);
        Self { url: "https://issuer.test".into(), audience: audience.into(), signer, jwks }
    }

    /// Gives the issuer another URL, such as the one in your configuration.
    #[must_use]
    pub fn with_url(self, url: &str) -> Self {
        Self { url: url.into(), ..self }
    }

    /// Returns the URL, which is the `iss` of its tokens.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Returns the issuer's public keys as a JWKS.
    pub fn jwks(&self) -> &JwkSet {
        &self.jwks
    }

    /// Returns the issuer's public keys, prepared for verifying.
    pub fn keys(&self) -> KeySet {
        KeySet::new(&self.jwks, &Backend)
    }

    /// Returns keys that are fetched from this issuer through OpenID discovery, without a socket.
    /// Using them needs a tokio runtime.
    ///
    /// # Panics
    ///
    /// Panics if the issuer's URL is neither HTTPS nor HTTP with a loopback host.
    pub fn remote_keys(&self) -> RemoteKeys {
        RemoteKeys::discover(&self.url).build(Backend, self.clone()).expect("the URL is HTTPS")
    }

    /// Returns an [`Issuers`] that trusts only this issuer, and requires its audience.
    pub fn issuers(&self) -> Issuers {
        Issuers::new().trust(&self.url, self.keys(), Policy::new().audience(&self.audience))
    }

    /// Starts an access token (RFC 9068) for `test-user` that is valid for an hour.
    pub fn token(&self) -> TestToken {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let now = NumericDate::now().as_unix();
        TestToken { signer: self.signer.clone(), claims: Map::new(), typ: "at+jwt".into() }
            .claim("iss", &self.url)
            .audience(&self.audience)
            .subject("test-user")
            .claim("client_id", "test-client")
            .claim("jti", format!("test-{}", SERIAL.fetch_add(1, Relaxed)))
            .claim("iat", now)
            .claim("exp", now + 3600)
    }
}

impl Transport for TestIssuer {
    fn send(
        &self,
        request: Request<Vec<u8>>,
        _: usize,
    ) -> BoxFuture<'_, Result<Response<Vec<u8>>, Error>> {
        let base = self.url.trim_end_matches('/');
        let body = match request.uri().to_string().strip_prefix(base) {
            Some("/.well-known/openid-configuration") => {
                Some(json!({ "issuer": self.url, "jwks_uri": format!("{base}/jwks") }).to_string())
            }
            Some("/jwks") => Some(self.jwks.to_json()),
            _ => None,
        };
        let status = if body.is_some() { StatusCode::OK } else { StatusCode::NOT_FOUND };
        let mut response = Response::new(body.unwrap_or_default().into());
        *response.status_mut() = status;
        Box::pin(ready(Ok(response)))
    }
}
