//! An issuer that signs in an HSM, publishes its keys, and rotates them without a failed request.
//!
//! `TOKEN_URI` names the token and its PIN. It asks nobody who they are, so it listens on loopback.

use std::{
    env,
    sync::Arc,
    time::{Duration, SystemTime},
};

use axum::{
    Json, Router,
    extract::State,
    http::{StatusCode, header},
    response::IntoResponse,
    routing::{get, post},
};
use jose::{Algorithm, Claims, JwkSet, Token};
use jose_backend_pkcs11::{Options, SigningKey};
use serde_json::{Value, json};
use tokio::{net::TcpListener, sync::RwLock};

/// How long verifiers may keep the key set. It is short so that a rotation can be watched.
const MAX_AGE: Duration = Duration::from_secs(1);

type Failure = Box<dyn std::error::Error + Send + Sync>;

struct Issuer {
    url: String,
    token_uri: String,
    published: RwLock<JwkSet>,
    current: RwLock<SigningKey>,
}

#[tokio::main]
async fn main() -> Result<(), Failure> {
    let token_uri = env::var("TOKEN_URI").map_err(|_| "set TOKEN_URI")?;
    let key = generate(&token_uri).await?;
    // Earlier keys too, since their tokens may still be valid.
    let published = RwLock::new(jose_backend_pkcs11::jwks(&token_uri, &Options::new())?);

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    println!("{url}");
    let app = Router::new()
        .route("/.well-known/openid-configuration", get(configuration))
        .route("/keys", get(keys))
        .route("/token", post(token))
        .route("/rotate", post(rotate))
        .with_state(Arc::new(Issuer { url, token_uri, published, current: RwLock::new(key) }));
    Ok(axum::serve(listener, app).await?)
}

async fn configuration(State(issuer): State<Arc<Issuer>>) -> Json<Value> {
    Json(json!({ "issuer": issuer.url, "jwks_uri": format!("{}/keys", issuer.url) }))
}

async fn keys(State(issuer): State<Arc<Issuer>>) -> impl IntoResponse {
    let headers = [
        (header::CONTENT_TYPE, "application/json".into()),
        (header::CACHE_CONTROL, format!("max-age={}", MAX_AGE.as_secs())),
    ];
    (headers, issuer.published.read().await.to_json())
}

async fn token(State(issuer): State<Arc<Issuer>>) -> Result<String, StatusCode> {
    let claims = (Claims::new().issuer(&issuer.url).subject("alice").audience("orders"))
        .expires_in(Duration::from_secs(300))
        .extra(json!({ "scope": "orders:read" }));
    let key = issuer.current.read().await.clone();
    let signed =
        Token::new(claims).sign_async(&key).await.map_err(|error| unavailable(error.into()))?;
    Ok(signed.into_string())
}

/// Publishes a new key, and uses it only once every cached copy of the old set has run out.
async fn rotate(State(issuer): State<Arc<Issuer>>) -> Result<(), StatusCode> {
    let key = generate(&issuer.token_uri).await.map_err(unavailable)?;
    issuer.published.write().await.extend(key.public_key());
    tokio::time::sleep(2 * MAX_AGE).await;
    *issuer.current.write().await = key;
    Ok(())
}

async fn generate(token_uri: &str) -> Result<SigningKey, Failure> {
    let label = format!("pkcs11:object=jwt-{};", SystemTime::UNIX_EPOCH.elapsed()?.as_millis());
    let uri = token_uri.replacen("pkcs11:", &label, 1);
    Ok(tokio::task::spawn_blocking(move || {
        SigningKey::generate(&uri, Algorithm::Es256, &Options::new())
    })
    .await??)
}

fn unavailable(error: Failure) -> StatusCode {
    eprintln!("{error}");
    StatusCode::SERVICE_UNAVAILABLE
}
