//! The second program of `docs/tutorial.md`. It serves one route that needs a token.

use std::{env, error::Error, fs, process};

use axum::{Router, routing::get};
use jose::{Claims, Issuers, JwkSet, KeySet, Policy};
use jose_tower::{Bearer, BearerLayer};
use tokio::net::TcpListener;

#[tokio::main]
async fn main() {
    if let Err(error) = serve().await {
        eprintln!("error: {error}");
        process::exit(1);
    }
}

async fn serve() -> Result<(), Box<dyn Error>> {
    let jwks = fs::read("jwks.json").map_err(|error| format!("cannot read jwks.json: {error}"))?;
    let keys = KeySet::new(&JwkSet::parse(jwks)?, &jose::Backend);
    let policy = Policy::new().issuer("https://id.example").audience("orders");
    let issuers = Issuers::single(keys, policy);
    issuers.check().await?;

    let layer = BearerLayer::<Claims>::new(issuers).require_scope("orders:read")?;
    let app = Router::new().route("/orders", get(orders)).layer(layer);
    let address = env::args().nth(1).ok_or("give the address to listen on")?;
    Ok(axum::serve(TcpListener::bind(address).await?, app).await?)
}

async fn orders(bearer: Bearer<Claims>) -> String {
    format!("the orders of {}\n", bearer.claims().sub.as_deref().unwrap_or("nobody"))
}
