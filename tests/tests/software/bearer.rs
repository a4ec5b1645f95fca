use axum::{Router, body::Body, http::Request, routing::get};
use jose_core::{Algorithm, Claims, Issuers, Token};
use jose_tests::{
    Pair, code, hs256,
    http::{Reply, Server},
    lenient,
};
use jose_tower::{Bearer, BearerLayer};
use tower_service::Service;

use crate::HEADER;

fn layer() -> BearerLayer<Claims> {
    BearerLayer::new(Issuers::single(Pair::of(Algorithm::Hs256).verifier, lenient()))
}

fn routes() -> Router {
    Router::new().route(
        "/",
        get(async |bearer: Bearer<Claims>| bearer.claims().sub.clone().unwrap_or_default()),
    )
}

/// The status, and the challenge or else the body.
async fn ask(mut app: Router, authorization: &[&str]) -> (u16, String) {
    let request = authorization
        .iter()
        .fold(Request::get("/"), |request, value| request.header("authorization", *value));
    let (parts, body) = app.call(request.body(Body::empty()).unwrap()).await.unwrap().into_parts();
    let body = axum::body::to_bytes(body, 1024).await.unwrap();
    let text =
        parts.headers.get("www-authenticate").map_or(&body[..], |challenge| challenge.as_bytes());
    (parts.status.as_u16(), String::from_utf8_lossy(text).into())
}

#[tokio::test]
async fn answers_follow_rfc_6750() {
    let app = routes().layer(layer().realm("shop").unwrap());
    let good = format!("bEaReR  {}", hs256(HEADER, r#"{"sub":"alice"}"#));
    let hostile = format!("Bearer {}", hs256(r#"{"alg":"\"\r\nx: y"}"#, "{}"));
    for (authorization, status, text) in [
        (&[&*good][..], 200, "alice"),
        (&[], 401, r#"Bearer realm="shop""#),
        (&["Basic YTpi"], 401, r#"Bearer realm="shop""#),
        (
            &[&hostile],
            401,
            r#"Bearer realm="shop", error="invalid_token", error_description="algorithm""#,
        ),
        (&[&good, &good], 400, r#"Bearer realm="shop", error="invalid_request""#),
    ] {
        assert_eq!(ask(app.clone(), authorization).await, (status, text.into()));
    }
    assert_eq!(ask(routes(), &[&good]).await.0, 500);
}

#[tokio::test]
async fn every_required_scope_must_be_granted() {
    let app = routes().layer(layer().require_scope("a").unwrap().require_scope("b").unwrap());
    for (claims, is_granted) in [
        (r#"{"scope":"b c a"}"#, true),
        (r#"{"scp":["a","b"]}"#, true),
        (r#"{"scope":"a"}"#, false),
        (r#"{"scope":"ab"}"#, false),
        (r#"{"scope":7,"scp":"a b"}"#, false),
        ("{}", false),
    ] {
        let expected = if is_granted {
            (200, "")
        } else {
            (403, r#"Bearer error="insufficient_scope", scope="a b""#)
        };
        assert_eq!(
            ask(app.clone(), &[&format!("Bearer {}", hs256(HEADER, claims))]).await,
            (expected.0, expected.1.into())
        );
    }
    assert_eq!([code(layer().require_scope("a b")), code(layer().realm("a\"b"))], ["usage"; 2]);
}

#[tokio::test]
async fn keys_that_are_unavailable_give_503() {
    let server = Server::http().await;
    server.serve("/keys", Reply::status(500));
    let keys = jose_remote::RemoteKeys::jwks(server.url("/keys"))
        .build(jose_backend_rustcrypto::Backend)
        .unwrap();
    let app = routes().layer(BearerLayer::<Claims>::new(Issuers::single(keys, lenient())));
    assert_eq!(ask(app, &[&format!("Bearer {}", hs256(HEADER, "{}"))]).await, (503, String::new()));
}

#[tokio::test]
async fn a_software_key_signs_through_the_async_trait() {
    let key = jose_backend_rustcrypto::SigningKey::new(
        jose_tests::key(Algorithm::Hs256),
        Algorithm::Hs256,
    )
    .unwrap();
    let signer: Box<dyn jose_core::AsyncSigner> = Box::new(key);
    assert_eq!(
        Token::new(Claims::new()).without_typ().sign_async(&signer).await.unwrap().as_str(),
        hs256(HEADER, "{}")
    );
}
