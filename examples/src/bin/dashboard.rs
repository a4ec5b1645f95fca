//! A status dashboard that takes reports from whoever knows `DASHBOARD_SECRET`, and logs the rest.

use std::{env, error::Error};

use axum::{Json, Router, http::StatusCode, routing::post};
use jose::{Algorithm, Claims, Issuers, Policy, Secret, VerifyingKey};
use jose_tower::BearerLayer;
use serde_json::Value;
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let secret = Secret::new(env::var("DASHBOARD_SECRET").map_err(|_| "set DASHBOARD_SECRET")?)?;
    let policy = Policy::new().allow_missing_expiry().require("stackmon");
    let bearer = BearerLayer::<Claims>::new(Issuers::single(
        VerifyingKey::new(&secret, Algorithm::Hs256)?,
        policy,
    ));

    let app = Router::new().route("/v1/component_status", post(report)).layer(bearer);
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

async fn report(Json(status): Json<Value>) -> StatusCode {
    eprintln!("received {status}");
    StatusCode::NO_CONTENT
}
