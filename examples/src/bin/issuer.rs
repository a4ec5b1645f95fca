//! An issuer that signs in an HSM, publishes its keys, and rotates them without a failed request.
//! Any number of them can share one ring.
//!
//! `RING_URI` names the HSM, the ring and the PIN, or else a directory. `ISSUER_URL` names a load
//! balancer in front, if there is one. It asks nobody who they are, so it listens on loopback.

use std::{
    env, thread,
    time::{Duration, SystemTime},
};

use axum::{
    Json, Router,
    extract::State,
    http::{StatusCode, header},
    response::IntoResponse,
    routing::{get, post},
};
use jose::{Claims, Error};
use jose_keyring::{Options, Ring, Rotation};
use serde_json::{Value, json};
use tokio::net::TcpListener;

// Seconds, so that rotation can be watched. Read them as days.
const EVERY: Duration = Duration::from_secs(2);
const TOKEN_LIFETIME: Duration = Duration::from_secs(6);
/// How long verifiers may keep the key set.
const MAX_AGE: Duration = Duration::from_secs(1);
/// `MAX_AGE`, with room for a refresh and for clocks that differ.
const ANNOUNCE: Duration = Duration::from_secs(6);
/// `TOKEN_LIFETIME`, with room for the same.
const KEEP: Duration = Duration::from_secs(8);
const TICK: Duration = Duration::from_millis(500);

#[derive(Clone)]
struct Issuer {
    url: String,
    ring: Ring,
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    // To try an instance whose clock is behind.
    let lag = Duration::from_millis(env::var("CLOCK_LAG_MS").map_or(Ok(0), |ms| ms.parse())?);
    let options =
        Options::new().refresh_interval(TICK).clock(move || (SystemTime::now() - lag).into());
    let place = env::var("RING_URI").map_err(|_| "set RING_URI")?;
    let ring = jose_open::Opener::new(jose::Backend).open_ring_with(&place, &options)?;
    // With keys to sign with, a failure of upkeep is no reason not to start.
    if ring.keys().is_empty() {
        maintain(&ring)?;
    }
    let maintained = ring.clone();
    thread::spawn(move || {
        loop {
            thread::sleep(TICK);
            _ = maintain(&maintained).map_err(unavailable);
        }
    });

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let own = format!("http://{}", listener.local_addr()?);
    println!("{own}");
    let app = Router::new()
        .route("/.well-known/openid-configuration", get(configuration))
        .route("/keys", get(keys))
        .route("/token", post(token))
        .with_state(Issuer { url: env::var("ISSUER_URL").unwrap_or(own), ring });
    Ok(axum::serve(listener, app).await?)
}

fn maintain(ring: &Ring) -> Result<(), Error> {
    ring.rotate(&Rotation::new().every(EVERY).announce(ANNOUNCE))?;
    ring.prune(KEEP).map(drop)
}

async fn configuration(State(issuer): State<Issuer>) -> Json<Value> {
    Json(json!({ "issuer": issuer.url, "jwks_uri": format!("{}/keys", issuer.url) }))
}

async fn keys(State(issuer): State<Issuer>) -> Result<impl IntoResponse, StatusCode> {
    let headers = [
        (header::CONTENT_TYPE, "application/json".into()),
        (header::CACHE_CONTROL, format!("max-age={}", MAX_AGE.as_secs())),
    ];
    Ok((headers, issuer.ring.jwks().map_err(unavailable)?.to_json()))
}

async fn token(State(issuer): State<Issuer>) -> Result<String, StatusCode> {
    let claims = (Claims::new().issuer(&issuer.url).subject("alice").audience("orders"))
        .expires_in(TOKEN_LIFETIME)
        .extra(json!({ "scope": "orders:read" }));
    issuer.ring.sign_async(&claims).await.map_err(unavailable)
}

fn unavailable(error: Error) -> StatusCode {
    eprintln!("{error}");
    StatusCode::SERVICE_UNAVAILABLE
}
