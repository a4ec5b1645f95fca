use std::{fmt, sync::Arc, time::Duration};

use jose_core::{
    Algorithm, Error, ErrorClass, ErrorCode, Family, NumericDate, Policy, Quoted, Token,
};
use jose_keys::{Secret, backend::Backend};
use serde::Deserialize;

use super::{
    TYPE,
    keys::{ClientKey, ClientKeys},
    nonces::Nonces,
    target,
};
use crate::{
    confirmation::{Confirmation, hash, unproven},
    refusal::{Reason, Refusal, logged},
    replay::{self, MemoryStore, ReplayStore},
    request::Request,
    values::Clock,
};

/// Checks DPoP proofs on a server, with every check of RFC 9449 §4.3. Each proof is accepted only
/// once.
///
/// ```
/// # use {jose_core::Error, jose_keys::backend::Backend};
/// # use jose_oauth::{Binding, dpop::ProofChecker};
/// # fn binding(backend: impl Backend + 'static) -> Result<Binding, Error> {
/// Ok(Binding::dpop(ProofChecker::new("https://api.example", backend)?))
/// # }
/// ```
pub struct ProofChecker {
    /// With no slash at its end.
    public_url: String,
    algorithms: Vec<Algorithm>,
    window: Duration,
    clock: Clock,
    policy: Policy,
    keys: ClientKeys,
    nonces: Option<Nonces>,
    store: Box<dyn ReplayStore>,
}

/// A DPoP proof that has passed every check.
pub struct Proof {
    key: Arc<ClientKey>,
    claims: Claims,
}

#[derive(Deserialize)]
struct Claims {
    jti: String,
    htm: String,
    htu: String,
    iat: NumericDate,
    ath: Option<String>,
    nonce: Option<String>,
}

impl ProofChecker {
    /// Creates a checker for the server that clients reach at `public_url`. `backend` verifies the
    /// signatures.
    ///
    /// A proof's `htu` must be this URL followed by the request's path, so end the URL with any
    /// prefix that your proxy removes. `Host` and forwarded headers are never used, because a
    /// client can choose them.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `public_url` is not an absolute HTTP or HTTPS URL, or if it has a user
    /// name or a password.
    pub fn new(public_url: &str, backend: impl Backend + 'static) -> Result<Self, Error> {
        use Algorithm::*;
        let window = Duration::from_secs(60);
        Ok(Self {
            public_url: target::parse(public_url)?.as_str().trim_end_matches('/').into(),
            algorithms: vec![
                Es256, Es384, Es512, EdDsa, Ed25519, Ps256, Ps384, Ps512, Rs256, Rs384, Rs512,
            ],
            window,
            clock: Arc::new(NumericDate::now),
            policy: Policy::new().typ(TYPE).any_audience().allow_missing_expiry().leeway(window),
            keys: ClientKeys::new(backend),
            nonces: None,
            store: Box::new(MemoryStore::new()),
        })
    }

    /// Accepts only proofs that are signed with one of these algorithms. The default is ES256,
    /// ES384, ES512, Ed25519 (also named EdDSA), and all of the PS and RS algorithms.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the list is empty or has an HMAC algorithm. A proof needs a public key,
    /// and HMAC has none.
    pub fn algorithms(self, algorithms: &[Algorithm]) -> Result<Self, Error> {
        if algorithms.is_empty()
            || algorithms.iter().any(|it| matches!(it.family(), Family::Hmac(_)))
        {
            let message = "DPoP needs at least one algorithm, and each must have a public key";
            return Err(Error::new(ErrorCode::Usage, message));
        }
        Ok(Self { algorithms: algorithms.into(), ..self })
    }

    /// Sets how far a proof's `iat` may be from now, in either direction. The default is 60
    /// seconds. A value over one day is reduced to one day.
    #[must_use]
    pub fn window(self, window: Duration) -> Self {
        let window = window.min(Duration::from_secs(86_400));
        Self { window, policy: self.policy.leeway(window), ..self }
    }

    /// Records used proofs in `store`. The default is a [`MemoryStore`], which protects only this
    /// process.
    #[must_use]
    pub fn replay_store(self, store: impl ReplayStore + 'static) -> Self {
        Self { store: Box::new(store), ..self }
    }

    /// Requires a nonce from this server in each proof, so that proofs cannot be signed far in
    /// advance. Give every instance the same secret, and use it for nothing else.
    ///
    /// # Errors
    ///
    /// Returns `weak_key` if the secret is too short for HS256, and `key` if it cannot be used with
    /// HS256 for another reason.
    pub fn require_nonce(self, secret: &Secret) -> Result<Self, Error> {
        Ok(Self { nonces: Some(Nonces::new(secret, &*self.keys.backend)?), ..self })
    }

    /// Reads the current time from `clock` instead of the system clock.
    #[must_use]
    pub fn clock(self, clock: impl Fn() -> NumericDate + Send + Sync + 'static) -> Self {
        let clock: Clock = Arc::new(clock);
        let shared = Arc::clone(&clock);
        Self { clock, policy: self.policy.clock(move || shared()), ..self }
    }

    /// Checks the proof of a request to a token endpoint. Authenticate the client first, so that
    /// strangers cannot fill the replay store. Put [`Proof::confirmation`] into the token that you
    /// issue.
    ///
    /// # Errors
    ///
    /// Returns a refusal with status 400 if the proof is missing, invalid or already used, or if it
    /// lacks a required nonce. Send the refusal's headers, and [`Refusal::oauth_error`] as the
    /// `error` member of a JSON body (RFC 9449 §5 and §8). The status is 503 if the replay store is
    /// unavailable.
    pub async fn check_token_request(&self, request: &Request<'_>) -> Result<Proof, Refusal> {
        let refuse = |reason| logged(Refusal::at_token_endpoint(reason));
        let proof = self.examine(request, None).map_err(refuse)?;
        self.spend(&proof).await.map(|()| proof).map_err(refuse)
    }

    /// Makes every check except those of the nonce and of a replay.
    pub(crate) fn check_without_state(
        &self,
        request: &Request<'_>,
        access_token: Option<&str>,
    ) -> Result<Proof, Error> {
        let proof = self.read(request, access_token);
        proof.map_err(|error| {
            let help = error.help().filter(|_| error.code() == ErrorCode::Binding);
            let help =
                help.unwrap_or("the proof is missing or malformed, or its signature is wrong");
            match error.class() {
                ErrorClass::Rejected => {
                    unproven(format_args!("the DPoP proof is refused: {}", error.message()))
                        .with_help(help)
                }
                _ => error,
            }
        })
    }

    pub(crate) fn examine(
        &self,
        request: &Request<'_>,
        access_token: Option<&str>,
    ) -> Result<Proof, Reason> {
        let proof = self.check_without_state(request, access_token).map_err(Reason::Proof)?;
        let Some(nonces) = &self.nonces else { return Ok(proof) };
        let now = (self.clock)();
        match proof.nonce().is_some_and(|nonce| nonces.accepts(nonce, now)) {
            true => Ok(proof),
            false => Err(nonces.current(now).map_or_else(Reason::Proof, Reason::Nonce)),
        }
    }

    /// Records the proof as used.
    pub(crate) async fn spend(&self, proof: &Proof) -> Result<(), Reason> {
        let entry = replay::entry(["dpop", &proof.key.thumbprint, &proof.claims.jti]);
        // A proof that is dated ahead stays acceptable for two windows.
        match self.store.first_use(&entry, 2 * self.window + replay::MARGIN).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(Reason::Proof(
                unproven("the DPoP proof has been used before")
                    .with_help("a client must sign a new proof for each request and each retry"),
            )),
            Err(error) => Err(Reason::Proof(error)),
        }
    }

    /// The value of `algs` in a challenge.
    pub(crate) fn algorithm_names(&self) -> String {
        self.algorithms.iter().map(|it| it.name()).collect::<Vec<_>>().join(" ")
    }

    fn read(&self, request: &Request<'_>, access_token: Option<&str>) -> Result<Proof, Error> {
        let mut values = request.header("dpop");
        let (Some(text), None) = (values.next(), values.next()) else {
            return Err(unproven("the request must have exactly one header `DPoP`"));
        };
        let text = str::from_utf8(text.trim_ascii()).map_err(|_| unproven("it is not text"))?;
        let parsed = Token::parse_with(text, &self.policy)?;
        let name = parsed.header().algorithm().unwrap_or_default();
        let algorithm = self.algorithms.iter().find(|it| it.name() == name).ok_or_else(|| {
            unproven(format_args!("its algorithm {} is not accepted", Quoted::new(name)))
        })?;
        let (verified, key) = self.keys.verify(parsed, *algorithm)?;
        let claims: Claims = verified.validate(&self.policy)?.into_claims();

        let (iat, now) = (claims.iat.as_unix(), (self.clock)().as_unix());
        // The message quotes the proof. The help does not, so it can be logged.
        let (problem, help) = if claims.jti.is_empty() {
            (String::from("its `jti` is empty"), "each proof needs a `jti` of its own".into())
        } else if claims.htm != request.method() {
            let problem = format!("it is for the method {}", Quoted::new(&claims.htm));
            (problem, "`htm` must be the request's method, in the same case".into())
        } else if !target::matches(&claims.htu, &self.public_url, request.path()) {
            let ours = format!("{}{}", self.public_url, request.path());
            let [theirs, ours] = target::differing(&claims.htu, &ours).map(Quoted::new);
            let help = format!("`htu` must be {} and the request's path", self.public_url);
            (format!("it is for {theirs}, and the request is for {ours}"), help)
        } else if iat.abs_diff(now) > self.window.as_secs() {
            let side = if iat > now { "future" } else { "past" };
            let help = format!("`iat` may be {:?} in the {side}; check both clocks", self.window);
            (format!("its `iat` is {} seconds in the {side}", iat.abs_diff(now)), help)
        } else if access_token.is_some_and(|token| claims.ath != Some(hash(token.as_bytes()))) {
            let help = "`ath` must be the hash of the access token that is sent with the proof";
            ("its `ath` is missing, or is for another access token".into(), String::from(help))
        } else {
            return Ok(Proof { key, claims });
        };
        Err(unproven(problem).with_help(help))
    }
}

impl fmt::Debug for ProofChecker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProofChecker")
            .field("public_url", &self.public_url)
            .field("window", &self.window)
            .finish_non_exhaustive()
    }
}

impl Proof {
    /// Returns the thumbprint (RFC 7638) of the key that signed the proof.
    pub fn key_thumbprint(&self) -> &str {
        &self.key.thumbprint
    }

    /// Returns the `cnf` claim that binds a token to the key that signed the proof.
    pub fn confirmation(&self) -> Confirmation {
        Confirmation { jkt: Some(self.key.thumbprint.clone()), x5t: None }
    }

    /// Returns the proof's `nonce` claim, if it has one.
    pub fn nonce(&self) -> Option<&str> {
        self.claims.nonce.as_deref()
    }
}

impl fmt::Debug for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Proof").field(&self.key.thumbprint).finish_non_exhaustive()
    }
}
