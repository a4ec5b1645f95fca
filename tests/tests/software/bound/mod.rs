//! Tokens that are bound to their holder.

mod dpop;
mod guard;
mod mtls;

use axum::{
    Router,
    body::Body,
    http::{HeaderMap, Request},
    routing::get,
};
use jose_core::Claims;
use jose_oauth::{Binding, dpop::ProofChecker};
use jose_testing::TestIssuer;
use jose_tower::BearerLayer;
use tower::ServiceExt;

const URL: &str = "https://api.example/v1/orders";

fn checker() -> ProofChecker {
    ProofChecker::new("https://api.example", jose_backend_aws_lc::Backend).unwrap()
}

/// The layer is inside `nest`, which hides the start of the path from it.
fn app(issuer: &TestIssuer, binding: Binding) -> Router {
    let layer = BearerLayer::<Claims>::new(issuer.issuers()).binding(binding);
    Router::new().nest("/v1", Router::new().route("/orders", get(async || "")).layer(layer))
}

async fn send(app: &Router, path: &str, headers: &[(&str, String)]) -> (u16, HeaderMap) {
    let request =
        headers.iter().fold(Request::get(path), |it, (name, value)| it.header(*name, value));
    let answer = app.clone().oneshot(request.body(Body::empty()).unwrap()).await.unwrap();
    (answer.status().as_u16(), answer.headers().clone())
}

/// The status and every challenge.
async fn ask(app: &Router, headers: &[(&str, String)]) -> String {
    let (status, headers) = send(app, "/v1/orders?page=2", headers).await;
    let challenges = headers.get_all("www-authenticate").iter();
    challenges.fold(status.to_string(), |text, it| format!("{text} | {}", it.to_str().unwrap()))
}
