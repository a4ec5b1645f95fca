//! An issuer and an API whose tokens are useless to a thief: DPoP, replay protection and revocation.
//!
//! `SIGNING_KEY` names the issuer's key. For several instances, `PUBLIC_URL` names their load balancer
//! and `REDIS_URL` their replay store. It asks nobody who they are, so it listens on loopback.

use std::{collections::HashSet, env, sync::Arc, time::Duration};

use axum::{
    Json, Router,
    extract::State,
    http::{HeaderMap, StatusCode},
    response::{AppendHeaders, IntoResponse, Response},
    routing::{get, post},
};
use jose::{Claims, Error, Issuers, KeySet, NumericDate, Token};
use jose_oauth::{Binding, Request, dpop::ProofChecker, profile, replay::RedisStore};
use jose_tower::{Bearer, BearerLayer};
use serde_json::json;
use tokio::{net::TcpListener, sync::RwLock};

struct Shared {
    url: String,
    key: jose_open::SigningKey,
    proofs: ProofChecker,
    /// The `jti` of each revoked token. Several instances would keep this in their database.
    revoked: RwLock<HashSet<Option<String>>>,
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = format!("http://{}", listener.local_addr()?);
    let url = env::var("PUBLIC_URL").unwrap_or(address.clone());
    let key = env::var("SIGNING_KEY").map_err(|_| "set SIGNING_KEY")?;
    let key = jose_open::Opener::new(jose::Backend).open(&key)?;

    let keys = KeySet::new(&key.jwks(), &jose::Backend);
    let issuers = Issuers::new().trust(&url, keys, profile::access_token("orders"));
    let binding = Binding::dpop(proof_checker(&url)?);
    let shared =
        Arc::new(Shared { proofs: proof_checker(&url)?, url, key, revoked: RwLock::default() });
    let list = Arc::clone(&shared);
    let layer = BearerLayer::<Claims>::new(issuers).binding(binding).revocation(move |token, _| {
        let (list, id) = (Arc::clone(&list), token.claims().jti.clone());
        async move { Ok(list.revoked.read().await.contains(&id)) }
    });

    let api =
        Router::new().route("/orders", get(async || "no orders")).route("/logout", post(logout));
    println!("{address}");
    Ok(axum::serve(listener, api.layer(layer).route("/token", post(token)).with_state(shared))
        .await?)
}

fn proof_checker(url: &str) -> Result<ProofChecker, Error> {
    let checker = ProofChecker::new(url, jose::Backend)?;
    Ok(match env::var("REDIS_URL") {
        Ok(redis) => checker.replay_store(RedisStore::new(&redis)?),
        Err(_) => checker,
    })
}

async fn token(
    State(shared): State<Arc<Shared>>,
    headers: HeaderMap,
) -> Result<Response, StatusCode> {
    let headers = headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    let proof =
        match shared.proofs.check_token_request(&Request::new("POST", "/token", headers)).await {
            Ok(proof) => proof,
            Err(refusal) => {
                let status =
                    StatusCode::from_u16(refusal.status()).unwrap_or(StatusCode::BAD_REQUEST);
                let body = Json(json!({ "error": refusal.oauth_error() }));
                return Ok((status, AppendHeaders(refusal.headers()), body).into_response());
            }
        };
    let mut id = [0; 16];
    getrandom::fill(&mut id).map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let claims = Claims::new().issuer(&shared.url).subject("alice").audience("orders");
    let claims = claims.id(base16ct::lower::encode_string(&id)).issued_at(NumericDate::now());
    let extra = json!({ "client_id": "example", "cnf": proof.confirmation() });
    let token =
        Token::new(claims.expires_in(Duration::from_secs(900)).extra(extra)).with_typ("at+jwt");
    let token = token.sign_async(&shared.key).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    Ok(Json(json!({ "access_token": token.as_str(), "token_type": "DPoP" })).into_response())
}

async fn logout(State(shared): State<Arc<Shared>>, bearer: Bearer<Claims>) {
    shared.revoked.write().await.insert(bearer.claims().jti.clone());
}
