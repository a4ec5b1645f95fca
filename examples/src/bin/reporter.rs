//! Reports to a status dashboard, with a token if there is a secret: `reporter CONFIG.yaml`.

use std::{env, error::Error, fs};

use jose::{Algorithm, Secret, SigningKey};
use serde::Deserialize;
use serde_json::json;

#[derive(Deserialize)]
struct Config {
    status_dashboard: Dashboard,
}

#[derive(Deserialize)]
struct Dashboard {
    url: String,
    secret: Option<String>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let file = fs::read(env::args().nth(1).ok_or("usage: reporter CONFIG.yaml")?)?;
    let text = jose::decode_text(&file).ok_or("the configuration is not UTF-8")?;
    // The parser's own message could quote the secret.
    let Config { status_dashboard } = serde_norway::from_str(&text).map_err(|error| {
        format!(
            "cannot read status_dashboard.url near line {}",
            error.location().map_or(1, |at| at.line())
        )
    })?;

    let from_env = env::var("MP_STATUS_DASHBOARD__SECRET").ok();
    let secret =
        from_env.into_iter().chain(status_dashboard.secret).find(|secret| !secret.is_empty());
    let token = secret.map(|secret| sign(&secret)).transpose()?;

    let url = format!("{}/v1/component_status", status_dashboard.url.trim_end_matches('/'));
    let client = reqwest::Client::new();
    for component in ["api", "database"] {
        let body = json!({ "name": component, "status": "up" }).to_string();
        let request = client.post(&url).header("content-type", "application/json").body(body);
        let request = token.iter().fold(request, reqwest::RequestBuilder::bearer_auth);
        println!("{component}: {}", request.send().await?.error_for_status()?.status());
    }
    Ok(())
}

/// Once, at start-up. The token never expires, so only a new secret revokes it.
fn sign(secret: &str) -> Result<String, jose::Error> {
    jose::sign(
        &json!({ "stackmon": "dummy" }),
        &SigningKey::new(&Secret::new(secret)?, Algorithm::Hs256)?,
    )
}
