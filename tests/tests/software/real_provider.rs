//! The layer behind npm's oidc-provider, which `tests/oidc` sets up.

use std::process::Command;

use jose_core::{Claims, Issuers, Policy};
use jose_remote::RemoteKeys;
use jose_tests::process::Daemon;
use jose_tower::BearerLayer;
use serde_json::Value;

use crate::bearer::{ask_with, routes};

#[tokio::test]
#[ignore = "needs Node: cargo xtask test-oidc"]
async fn its_tokens_pass_before_and_after_a_rotation() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/oidc/provider.mjs");
    let (_provider, issuer) = Daemon::serving(Command::new("node").arg(script));
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let get_token = async |scope: &str| {
        let request = client.post(format!("{issuer}/token")).basic_auth("app", Some("made-up"));
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        let answer = request
            .body(format!("grant_type=client_credentials&scope={scope}"))
            .send()
            .await
            .unwrap();
        let answer: Value = serde_json::from_slice(&answer.bytes().await.unwrap()).unwrap();
        format!("Bearer {}", answer["access_token"].as_str().unwrap_or_else(|| panic!("{answer}")))
    };

    let keys = RemoteKeys::discover(&issuer).build(jose_backend_aws_lc::Backend).unwrap();
    let policy =
        Policy::new().audience("https://orders.example").typ("at+jwt").claim("client_id", "app");
    let issuers = Issuers::single(keys, policy);
    issuers.check().await.unwrap();
    let app =
        routes().layer(BearerLayer::<Claims>::new(issuers).require_scope("orders:read").unwrap());
    let status = async |token: &str| ask_with(app.clone(), &[("authorization", token)]).await.0;

    let old = get_token("orders:read").await;
    assert_eq!([status(&old).await, status(&get_token("other").await).await], [200, 403]);
    client.post(format!("{issuer}/rotate")).send().await.unwrap();
    assert_eq!([status(&get_token("orders:read").await).await, status(&old).await], [200, 401]);
}
