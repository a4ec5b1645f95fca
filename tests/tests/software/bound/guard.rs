//! The guard and the layer, apart from proofs.

use axum::{Router, body::Body, routing::get};
use jose_core::{Algorithm::Es256, Claims, Error, ErrorCode, Issuers};
use jose_oauth::{Binding, Confirmation, Guard, Request, Requirements, profile};
use jose_testing::{TestClient, TestIssuer};
use jose_tests::{code, key, log::Log};
use jose_tower::{Bearer, BearerLayer};
use serde_json::json;

use super::{ask, send};

fn orders() -> Router {
    Router::new().route("/v1/orders", get(async |_: Bearer<Claims>| ""))
}

#[tokio::test]
async fn a_handlers_test_is_short() {
    let issuer = TestIssuer::new("orders");
    let app = orders().layer(BearerLayer::<Claims>::new(issuer.issuers()));
    let status =
        async |token: String| send(&app, "/v1/orders", &[("authorization", token)]).await.0;
    assert_eq!(status(issuer.token().bearer()).await, 200);
    assert_eq!(status(issuer.token().expired().bearer()).await, 401);
    assert_eq!(status(issuer.token().audience("other").bearer()).await, 401);
}

#[tokio::test]
async fn discovery_needs_no_socket() {
    let issuer = TestIssuer::new("orders").with_url("https://id.example/tenant");
    let issuers = Issuers::single(issuer.remote_keys(), profile::access_token("orders"));
    assert_eq!(code(issuers.verify::<Claims>(&issuer.token().sign()).await), "ok");
    assert_eq!(code(issuers.verify::<Claims>(&issuer.token().typ("JWT").sign()).await), "type");
    assert_eq!(
        code(issuers.verify::<Claims>(&issuer.token().without("client_id").sign()).await),
        "missing_claim"
    );
}

#[tokio::test]
async fn a_route_takes_only_its_own_layers_token() {
    let (staff, customers) = (TestIssuer::new("orders"), TestIssuer::new("orders"));
    let [own, other] = [&staff, &customers].map(|it| BearerLayer::<Claims>::new(it.issuers()));
    let admin = orders().layer(own.route().require_claim("roles", "admin"));
    let customer = ("authorization", customers.token().claim("roles", "admin").bearer());
    assert_eq!(
        ask(&admin.clone().layer(other.clone()), std::slice::from_ref(&customer)).await,
        "500"
    );

    let both = admin.layer(other).layer(own.token_header("staff").unwrap().optional());
    let with_staff =
        |role| [customer.clone(), ("staff", staff.token().claim("roles", role).sign())];
    assert!(ask(&both, std::slice::from_ref(&customer)).await.starts_with("401"));
    assert!(ask(&both, &with_staff("clerk")).await.starts_with("403"));
    assert_eq!(ask(&both, &with_staff("admin")).await, "200");
}

#[tokio::test]
async fn the_extractors_refusal_is_the_layers() {
    let layer = BearerLayer::<Claims>::new(TestIssuer::new("orders").issuers()).optional();
    assert_eq!(ask(&orders().layer(layer.clone()), &[]).await, r#"401 | Bearer realm="api""#);
    let shaped = layer
        .on_refusal(|_| axum::http::Response::builder().status(418).body(Body::empty()).unwrap());
    assert_eq!(ask(&orders().layer(shaped.clone()), &[]).await, "418");
    let own = Router::new().route("/v1/orders", get(async || axum::http::StatusCode::UNAUTHORIZED));
    assert_eq!(ask(&own.layer(shaped), &[]).await, "401");
}

#[tokio::test]
async fn what_goes_unchecked_is_logged_once() {
    let (log, issuer) = (Log::start(), TestIssuer::new("orders"));
    let layer =
        BearerLayer::<Claims>::new(issuer.issuers()).require_scope("admin").unwrap().optional();
    let app = Router::new().route("/v1/orders", get(async || "")).layer(layer);
    let bound =
        [("authorization", issuer.token().scope("admin").bound_to(&TestClient::new()).bearer())];
    assert_eq!(
        [ask(&app, &[]).await, ask(&app, &bound).await, ask(&app, &bound).await],
        ["200"; 3]
    );
    for warning in ["skips its requirements", "accepted without any proof"] {
        assert_eq!(log.text().matches(warning).count(), 1, "{}", log.text());
    }
}

#[tokio::test]
async fn an_optional_guard_has_no_requirements_of_its_own() {
    let guard = Guard::<Claims>::new(TestIssuer::new("orders").issuers());
    assert_eq!(code(guard.clone().require_scope("admin").unwrap().optional()), "usage");
    let optional = guard.optional().unwrap();
    let token = optional.check(&Request::new("GET", "/", [])).await.unwrap();
    assert_eq!(optional.authorize(token.as_ref(), &Requirements::new()).unwrap_err().status(), 401);
}

#[tokio::test]
async fn a_revoked_token_is_refused_and_so_is_any_while_the_list_is_down() {
    let issuer = TestIssuer::new("orders");
    let app = orders().layer(BearerLayer::<Claims>::new(issuer.issuers()).revocation(
        |token, request| {
            assert_eq!(request.path(), "/v1/orders");
            std::future::ready(match token.claims().sub.as_deref() {
                Some("down") => Err(Error::new(ErrorCode::Unavailable, "the list is down")),
                subject => Ok(subject == Some("fired")),
            })
        },
    ));
    let revoked = r#"401 | Bearer error="invalid_token", error_description="revoked""#;
    for (subject, answer) in [("alice", "200"), ("fired", revoked), ("down", "503")] {
        assert_eq!(
            ask(&app, &[("authorization", issuer.token().subject(subject).bearer())]).await,
            answer
        );
    }
}

#[tokio::test]
async fn a_route_with_a_safeguard_refuses_the_token_of_a_clone_without_it() {
    let issuer = TestIssuer::new("orders");
    let plain = BearerLayer::<Claims>::new(issuer.issuers());
    let token = [("authorization", issuer.token().bearer())];
    let revoking = plain.clone().revocation(|_, _| async { Ok(true) });
    for strict in [revoking, plain.clone().binding(Binding::dpop(super::checker()))] {
        assert_eq!(ask(&orders().layer(strict.route()).layer(plain.clone()), &token).await, "500");
        assert!(
            ask(&orders().layer(strict.route()).layer(strict), &token).await.starts_with("401")
        );
    }
}

#[test]
fn a_confirmation_is_read_back_whole_or_not_at_all() {
    let both = Confirmation::key(key(Es256).public_key().unwrap()).with_certificate(b"der");
    assert!(both.key_thumbprint().is_some() && both.certificate_thumbprint().is_some());
    assert_eq!(serde_json::from_value::<Confirmation>(json!(both)).unwrap(), both);
    for unknown in [json!({}), json!({ "jkt": "a", "jwk": "b" }), json!({ "jkt": 1 })] {
        assert!(serde_json::from_value::<Confirmation>(unknown).is_err());
    }
}
