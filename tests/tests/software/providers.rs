//! The manual's recipes, against loopback imitations of what each provider documents.

use axum::http::{HeaderMap, header::AUTHORIZATION};
use jose_backend_aws_lc::{Backend, SigningKey};
use jose_core::{Algorithm::Rs256, Claims, Issuers, Policy, Token};
use jose_remote::RemoteKeys;
use jose_tests::{
    code, forms,
    http::{Reply, Server},
    key,
};
use jose_tower::BearerLayer;
use serde_json::{Value, json};

use crate::bearer::{ask_with, routes};

fn with(mut object: Value, changes: Value) -> Value {
    object.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    object
}

fn jwk(changes: Value) -> Value {
    with(
        serde_json::from_str(&key(Rs256).public_key().unwrap().clone().with_key_id("k").to_jwk())
            .unwrap(),
        changes,
    )
}

/// Serves an OpenID configuration under `path`, and `document` as its keys.
async fn provider(path: &str, issuer: Option<&str>, document: Value) -> (Server, String) {
    let server = Server::http().await;
    let address = server.url(path);
    let configuration =
        json!({ "issuer": issuer.unwrap_or(&address), "jwks_uri": server.url("/keys") });
    let well_known = format!("{}/.well-known/openid-configuration", path.trim_end_matches('/'));
    server.serve(&well_known, Reply::ok(configuration.to_string()));
    server.serve("/keys", Reply::ok(document.to_string()));
    (server, address)
}

async fn usual(path: &str) -> (Server, String, RemoteKeys) {
    let (server, issuer) = provider(path, None, json!({ "keys": [jwk(json!({}))] })).await;
    let keys = RemoteKeys::discover(&issuer).build(Backend).unwrap();
    (server, issuer, keys)
}

fn token(kid: &str, claims: Value) -> String {
    let token = Token::new(with(json!({ "exp": 9e9, "sub": "s" }), claims)).with_key_id(kid);
    token.sign(&SigningKey::new(key(Rs256), Rs256).unwrap()).unwrap().into_string()
}

/// `good` passes, and each change to it gives its code.
async fn holds(issuers: Issuers, good: Value, changes: &[(Value, &str)]) {
    issuers.check().await.unwrap();
    for (change, expected) in [(json!({}), "ok")].iter().chain(changes) {
        let token = token("k", with(good.clone(), change.clone()));
        assert_eq!(code(issuers.verify::<Value>(&token).await), *expected, "{change}");
    }
}

#[tokio::test]
async fn auth0() {
    let (_server, issuer, keys) = usual("/").await;
    let good =
        json!({ "iss": issuer, "aud": ["https://api.example", format!("{issuer}userinfo")] });
    let changes = [
        (json!({ "iss": issuer.trim_end_matches('/') }), "issuer"),
        (json!({ "aud": "client" }), "audience"),
    ];
    holds(Issuers::single(keys, Policy::new().audience("https://api.example")), good, &changes)
        .await;
}

#[tokio::test]
async fn cognito() {
    let (_server, issuer, keys) = usual("/eu-west-1_pool").await;
    let policy = Policy::new().claim("token_use", "access").claim("client_id", "app");
    let changes = [
        (json!({ "client_id": "other" }), "invalid_claim"),
        (json!({ "token_use": "id" }), "invalid_claim"),
    ];
    holds(
        Issuers::single(keys, policy),
        json!({ "iss": issuer, "token_use": "access", "client_id": "app" }),
        &changes,
    )
    .await;
}

#[tokio::test]
async fn entra() {
    const TEMPLATE: &str = "https://login.example/{tenantid}/v2.0";
    let of = |tenant: &str| json!({ "iss": TEMPLATE.replace("{tenantid}", tenant), "tid": tenant, "aud": "api" });
    let members = [
        jwk(json!({ "alg": null, "issuer": TEMPLATE })),
        jwk(json!({ "kid": "of b", "issuer": of("b")["iss"] })),
    ];
    let (_server, common) =
        provider("/common/v2.0", Some(TEMPLATE), json!({ "keys": members })).await;
    let keys = RemoteKeys::discover(common).issuer(TEMPLATE).build(Backend).unwrap();
    let issuers =
        Issuers::new().trust_tenants(TEMPLATE, ["a", "b"], keys, Policy::new().audience("api"));
    for (tenant, expected) in [("a", "issuer"), ("b", "ok")] {
        assert_eq!(code(issuers.verify::<Value>(&token("of b", of(tenant))).await), expected);
    }
    let changes = [
        (of("b"), "ok"),
        (of("c"), "issuer"),
        (of("{tenantid}"), "issuer"),
        (json!({ "tid": "b" }), "issuer"),
        (json!({ "tid": null }), "missing_claim"),
    ];
    holds(issuers, of("a"), &changes).await;
}

#[tokio::test]
async fn firebase() {
    let certificates =
        json!({ "k": forms::pem(&forms::certificate(key(Rs256), "securetoken", None)) });
    let (server, _) = provider("", None, certificates).await;
    let (keys, issuer) = (
        RemoteKeys::jwks(server.url("/keys")).build(Backend).unwrap(),
        "https://securetoken.example/project",
    );
    let issuers = Issuers::new().trust(issuer, keys, Policy::new().audience("project"));
    holds(
        issuers,
        json!({ "iss": issuer, "aud": "project" }),
        &[(json!({ "aud": "other" }), "audience")],
    )
    .await;
}

#[tokio::test]
async fn github_actions() {
    let (_server, issuer, keys) = usual("").await;
    let policy = Policy::new()
        .audience("deploy")
        .claim("repository_id", "42")
        .claim("ref", "refs/heads/main");
    let good =
        json!({ "iss": issuer, "aud": "deploy", "repository_id": "42", "ref": "refs/heads/main" });
    holds(
        Issuers::single(keys, policy),
        good,
        &[(json!({ "repository_id": "43" }), "invalid_claim")],
    )
    .await;
}

#[tokio::test]
async fn google() {
    let (_server, issuer, keys) = usual("").await;
    let short = issuer.trim_start_matches("http://");
    let issuers = Issuers::single(keys, Policy::new().audience("client")).alias(short, &issuer);
    let changes = [(json!({ "iss": short }), "ok"), (json!({ "iss": "other" }), "issuer")];
    holds(issuers, json!({ "iss": issuer, "aud": "client" }), &changes).await;
}

#[tokio::test]
async fn keycloak() {
    let issuer = "https://id.example/realms/shop";
    let members = [jwk(json!({ "kid": "e", "use": "enc", "alg": "RSA-OAEP" })), jwk(json!({}))];
    let (_server, inner) = provider("/realms/shop", Some(issuer), json!({ "keys": members })).await;
    let keys = RemoteKeys::discover(inner).issuer(issuer).build(Backend).unwrap();
    let issuers = Issuers::single(keys, Policy::new().audience("orders").claim("typ", "Bearer"));
    let good = json!({ "iss": issuer, "aud": ["orders", "account"], "typ": "Bearer" });
    holds(issuers, good, &[(json!({ "typ": "ID" }), "invalid_claim")]).await;
}

#[tokio::test]
async fn kubernetes() {
    let ((server, authority), issuer) =
        (Server::https().await, "https://kubernetes.default.svc.cluster.local");
    server.serve("/openid/v1/jwks", Reply::ok(json!({ "keys": [jwk(json!({}))] }).to_string()));
    let keys = RemoteKeys::jwks(server.url("/openid/v1/jwks")).certificate_authority(authority);
    let keys = keys
        .headers(|| Ok(HeaderMap::from_iter([(AUTHORIZATION, "Bearer made-up".parse().unwrap())])));
    let policy = Policy::new().audience("orders").subject("system:serviceaccount:shop:web");
    let good = json!({ "iss": issuer, "aud": ["orders"], "sub": "system:serviceaccount:shop:web" });
    let issuers = Issuers::new().trust(issuer, keys.build(Backend).unwrap(), policy);
    holds(issuers, good, &[(json!({ "sub": "system:serviceaccount:other:web" }), "subject")]).await;
    assert!(server.requests()[0].contains("authorization: Bearer made-up"));
}

#[tokio::test]
async fn cloudflare_access() {
    let certificate =
        json!({ "kid": "k", "cert": forms::pem(&forms::certificate(key(Rs256), "access", None)) });
    let document = json!({ "keys": [jwk(json!({}))], "public_cert": certificate, "public_certs": [certificate] });
    let (server, team) = provider("", None, document).await;
    let keys = RemoteKeys::jwks(server.url("/keys")).build(Backend).unwrap();
    let layer = BearerLayer::<Claims>::new(Issuers::new().trust(
        &team,
        keys,
        Policy::new().audience("tag"),
    ));
    let app = routes().layer(layer.token_header("Cf-Access-Jwt-Assertion").unwrap());
    for (audience, status) in [("tag", 200), ("other", 401)] {
        let token = token("k", json!({ "iss": team, "aud": [audience] }));
        assert_eq!(ask_with(app.clone(), &[("cf-access-jwt-assertion", &token)]).await.0, status);
    }
}
