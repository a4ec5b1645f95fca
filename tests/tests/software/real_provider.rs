//! The layer behind npm's oidc-provider, which `tests/oidc` sets up.

use std::process::Command;

use jose_core::{Algorithm::Es256, Claims, Issuers, Policy};
use jose_keys::Secret;
use jose_oauth::{
    Binding,
    dpop::{NewProof, ProofChecker},
    profile::{self, NewAssertion},
};
use jose_remote::RemoteKeys;
use jose_tests::{
    SECRET,
    process::{Daemon, output},
    rig::{self, SoftHsm},
};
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

#[test]
#[ignore = "needs Node: cargo xtask test-oidc"]
fn dpop_works_both_ways_with_a_key_on_softhsm() {
    rig::isolated(|| {
        let hsm = SoftHsm::new();
        let (key, runtime) =
            (rig::Token::generate(&hsm, "client", Es256), tokio::runtime::Runtime::new().unwrap());
        let node = |script| {
            let mut node = Command::new("node");
            node.arg(format!("{}/oidc/{script}.mjs", env!("CARGO_MANIFEST_DIR")));
            node
        };
        let jwks = jose_keys::JwkSet::from_iter(key.public_key()).to_json();
        let (_provider, issuer) = Daemon::serving(node("provider").env("CLIENT_JWKS", jwks));
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let ask = async |proof: NewProof| {
            let assertion = NewAssertion::new("keyed", &issuer).sign_async(&key).await.unwrap();
            let form = format!(
                "grant_type=client_credentials&scope=orders:read&client_assertion_type={}&client_assertion={assertion}",
                NewAssertion::TYPE
            );
            let request = client
                .post(format!("{issuer}/token"))
                .header("dpop", proof.sign_async(&key).await.unwrap());
            let answer = request
                .header("content-type", "application/x-www-form-urlencoded")
                .body(form)
                .send()
                .await
                .unwrap();
            let nonce =
                answer.headers().get("dpop-nonce").map(|it| it.to_str().unwrap().to_owned());
            (serde_json::from_slice::<Value>(&answer.bytes().await.unwrap()).unwrap(), nonce)
        };
        let proof = NewProof::new("POST", format!("{issuer}/token"));
        let (refusal, nonce) = runtime.block_on(ask(proof.clone()));
        assert_eq!(refusal["error"], "use_dpop_nonce");
        let (granted, _) = runtime.block_on(ask(proof.nonce(nonce.unwrap())));
        assert_eq!(granted["token_type"], "DPoP", "{granted}");

        let (token, url) =
            (granted["access_token"].as_str().unwrap(), "https://orders.example/orders");
        for (method, verdict) in [("GET", "keyed"), ("PUT", "refused")] {
            let proof = NewProof::new(method, url).access_token(token).sign(&key).unwrap();
            assert_eq!(
                output(node("peer").args([&issuer, "check", url, token, &proof])).trim(),
                verdict
            );
        }

        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let (api, backend) =
            (format!("http://{}/", listener.local_addr().unwrap()), jose_backend_aws_lc::Backend);
        let checker =
            ProofChecker::new(&api, backend).unwrap().require_nonce(&Secret::new(SECRET).unwrap());
        let keys = RemoteKeys::discover(&issuer).build(backend).unwrap();
        let layer = BearerLayer::<Claims>::new(Issuers::single(
            keys,
            profile::access_token("https://orders.example"),
        ));
        let app = routes().layer(layer.binding(Binding::dpop(checker.unwrap())));
        runtime.spawn(async { axum::serve(listener, app).await });
        assert_eq!(output(node("peer").args([&issuer, "call", &api])).trim(), "dpop 200");
    });
}
