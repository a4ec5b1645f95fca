use std::{
    fmt,
    marker::PhantomData,
    sync::Arc,
    task::{Context, Poll},
};

use http::{HeaderMap, Request, Response, header::AUTHORIZATION};
use jose_core::{BoxFuture, Error, ErrorCode, Issuers, Quoted, Token, token::Validated};
use serde::de::DeserializeOwned;
use tower_layer::Layer;
use tower_service::Service;

use crate::{Bearer, refusal::Refusal};

/// Lets through only requests with a valid bearer token whose claims are a `C`.
///
/// It answers 401 for a missing or rejected token, 403 for a missing scope, and 503 while keys are
/// unavailable. Clone it to ask for other scopes on other routes.
pub struct BearerLayer<C> {
    rules: Arc<Rules>,
    claims: PhantomData<fn() -> C>,
}

#[derive(Clone, Debug)]
struct Rules {
    issuers: Issuers,
    realm: Option<String>,
    scopes: Vec<String>,
}

impl<C> BearerLayer<C> {
    /// Accepts the tokens of `issuers`.
    pub fn new(issuers: Issuers) -> Self {
        Self {
            rules: Arc::new(Rules { issuers, realm: None, scopes: Vec::new() }),
            claims: PhantomData,
        }
    }

    /// Also requires `scope` in the token's `scope` claim, or in `scp` if it has none. Either can be
    /// a list between spaces or an array.
    ///
    /// # Errors
    ///
    /// `usage` unless it is one scope, as RFC 6749 §3.3 spells them.
    pub fn require_scope(mut self, scope: &str) -> Result<Self, Error> {
        check_quotable("scope", scope, b'!')?;
        Arc::make_mut(&mut self.rules).scopes.push(scope.into());
        Ok(self)
    }

    /// Names the realm in `WWW-Authenticate`.
    ///
    /// # Errors
    ///
    /// `usage` unless it is printable ASCII with no quote or backslash.
    pub fn realm(mut self, realm: &str) -> Result<Self, Error> {
        check_quotable("realm", realm, b' ')?;
        Arc::make_mut(&mut self.rules).realm = Some(realm.into());
        Ok(self)
    }
}

impl<C, S> Layer<S> for BearerLayer<C> {
    type Service = BearerService<C, S>;

    fn layer(&self, inner: S) -> Self::Service {
        BearerService { layer: self.clone(), inner }
    }
}

impl<C> Clone for BearerLayer<C> {
    fn clone(&self) -> Self {
        Self { rules: Arc::clone(&self.rules), claims: PhantomData }
    }
}

impl<C> fmt::Debug for BearerLayer<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BearerLayer").field(&self.rules).finish()
    }
}

/// The service that [`BearerLayer`] makes.
#[derive(Debug)]
pub struct BearerService<C, S> {
    layer: BearerLayer<C>,
    inner: S,
}

impl<C, S, In, Out> Service<Request<In>> for BearerService<C, S>
where
    C: DeserializeOwned + Send + Sync + 'static,
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    In: Send + 'static,
    Out: Default,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Out>, S::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        // The service that was polled is the one that is ready, so the clone stays behind.
        let spare = self.inner.clone();
        let (mut inner, rules) =
            (std::mem::replace(&mut self.inner, spare), Arc::clone(&self.layer.rules));
        Box::pin(async move {
            match rules.check::<C>(request.headers()).await {
                Ok(token) => {
                    request.extensions_mut().insert(Bearer(Arc::new(token)));
                    inner.call(request).await
                }
                Err(refusal) => {
                    refusal.log();
                    Ok(refusal.respond(rules.realm.as_deref(), &rules.scopes))
                }
            }
        })
    }
}

impl<C, S: Clone> Clone for BearerService<C, S> {
    fn clone(&self) -> Self {
        self.layer.layer(self.inner.clone())
    }
}

impl Rules {
    async fn check<C: DeserializeOwned>(
        &self,
        headers: &HeaderMap,
    ) -> Result<Token<Validated<C>>, Refusal> {
        let token = self.issuers.verify(bearer_token(headers)?).await.map_err(Refusal::Token)?;
        if self.scopes.is_empty() {
            return Ok(token);
        }
        let granted = scopes(&token, "scope").or_else(|| scopes(&token, "scp")).unwrap_or_default();
        match self.scopes.iter().all(|scope| granted.contains(scope)) {
            true => Ok(token),
            false => Err(Refusal::Scope),
        }
    }
}

fn bearer_token(headers: &HeaderMap) -> Result<&str, Refusal> {
    let mut values = headers.get_all(AUTHORIZATION).iter();
    let (value, None) = (values.next().ok_or(Refusal::NoToken)?, values.next()) else {
        return Err(Refusal::SeveralTokens);
    };
    match value.as_bytes().split_at_checked("Bearer ".len()) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case(b"Bearer ") => {
            str::from_utf8(token.trim_ascii()).map_err(|_| {
                Refusal::Token(Error::new(ErrorCode::Malformed, "the token is not text"))
            })
        }
        _ => Err(Refusal::NoToken),
    }
}

fn scopes<C>(token: &Token<Validated<C>>, claim: &str) -> Option<Vec<String>> {
    match token.claim::<String>(claim) {
        Ok(list) => Some(list?.split(' ').map(String::from).collect()),
        Err(_) => Some(token.claim(claim).unwrap_or_default().unwrap_or_default()),
    }
}

fn check_quotable(what: &str, text: &str, lowest: u8) -> Result<(), Error> {
    match !text.is_empty()
        && text.bytes().all(|byte| (lowest..=b'~').contains(&byte) && !b"\"\\".contains(&byte))
    {
        true => Ok(()),
        false => Err(Error::new(
            ErrorCode::Usage,
            format_args!("{} is not a valid {what}", Quoted::new(text)),
        )),
    }
}
