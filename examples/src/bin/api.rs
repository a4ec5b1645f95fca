//! An API that trusts the issuer at `ISSUER_URL`.

use std::{env, error::Error, time::Duration};

use axum::{Router, routing::get};
use jose::{Claims, Issuers, Policy};
use jose_cache::TokenCache;
use jose_remote::RemoteKeys;
use jose_tower::{Bearer, BearerLayer};
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let keys = RemoteKeys::discover(env::var("ISSUER_URL").map_err(|_| "set ISSUER_URL")?)
        // The example issuer rotates in seconds, below the default bound.
        .lifetime_bounds(Duration::from_secs(1)..=Duration::from_secs(3600))
        .build(TokenCache::new(16 << 20).backend(jose::Backend))?;
    let bearer =
        BearerLayer::<Claims>::new(Issuers::single(keys, Policy::new().audience("orders")));

    let app =
        Router::new().route("/orders", get(orders)).layer(bearer.require_scope("orders:read")?);
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

async fn orders(bearer: Bearer<Claims>) -> String {
    format!("no orders for {}", bearer.claims().sub.as_deref().unwrap_or("anyone"))
}
