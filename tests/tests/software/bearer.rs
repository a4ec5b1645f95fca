use axum::{Router, body::Body, http::Request, routing::get};
use jose_core::{Algorithm, Claims, Issuers, Token};
use jose_tests::{
    Pair, code, hs256,
    http::{Reply, Server},
    lenient,
    log::Log,
};
use jose_tower::{Bearer, BearerLayer};
use tower::{Layer, ServiceExt, limit::ConcurrencyLimit};
use tower_service::Service;

use crate::HEADER;

fn layer() -> BearerLayer<Claims> {
    BearerLayer::new(Issuers::single(Pair::of(Algorithm::Hs256).verifier, lenient()))
}

pub fn routes() -> Router {
    Router::new().route(
        "/",
        get(async |bearer: Bearer<Claims>| bearer.claims().sub.clone().unwrap_or_default()),
    )
}

/// The status, and the challenge or else the body.
async fn ask(app: Router, authorization: &[&str]) -> (u16, String) {
    ask_with(app, &authorization.iter().map(|value| ("authorization", *value)).collect::<Vec<_>>())
        .await
}

pub async fn ask_with(mut app: Router, headers: &[(&str, &str)]) -> (u16, String) {
    let request = headers
        .iter()
        .fold(Request::get("/"), |request, (name, value)| request.header(*name, *value));
    let (parts, body) = app.call(request.body(Body::empty()).unwrap()).await.unwrap().into_parts();
    let body = axum::body::to_bytes(body, 1024).await.unwrap();
    let text =
        parts.headers.get("www-authenticate").map_or(&body[..], |challenge| challenge.as_bytes());
    (parts.status.as_u16(), String::from_utf8_lossy(text).into())
}

#[test]
fn only_the_tokens_own_scope_counts() {
    let has = |claims: &str| {
        let text = jose_tests::hs256(crate::HEADER, claims);
        let verified = jose_core::Token::parse(&text)
            .unwrap()
            .verify(&jose_tests::Pair::of(jose_core::Algorithm::Hs256).verifier);
        verified
            .unwrap()
            .validate::<serde_json::Value>(&jose_tests::lenient())
            .unwrap()
            .has_scopes(&["a"])
    };
    for claims in [
        r#"{"scope":"b a"}"#,
        r#"{"x":{"scope":"b"},"scope":["a"]}"#,
        r#"{"x":"scope","scope" : "a"}"#,
        r#"{"scope":null,"scp":"a"}"#,
    ] {
        assert!(has(claims), "{claims}");
    }
    for claims in [
        r#"{"x":{"scope":"a"}}"#,
        r#"{"x":[{"scope":"a"}]}"#,
        r#"{"scope":"a","scope":"b"}"#,
        r#"{"scope":"a","sc\u006fpe":"b"}"#,
        r#"{"x\"scope":"a"}"#,
    ] {
        assert!(!has(claims), "{claims}");
    }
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

fn bearer(claims: &str) -> String {
    format!("Bearer {}", hs256(HEADER, claims))
}

#[tokio::test]
async fn a_challenge_always_has_a_parameter() {
    assert_eq!(ask(routes().layer(layer()), &[]).await, (401, r#"Bearer realm="api""#.into()));
}

#[tokio::test]
async fn a_route_asks_for_more_without_verifying_again() {
    let checks = std::sync::Arc::new(std::sync::atomic::AtomicU32::new(0));
    let counted = checks.clone();
    let policy = lenient().claims_matching(move |_: &Claims| {
        counted.fetch_add(1, std::sync::atomic::Ordering::SeqCst) < 99
    });
    let outer =
        BearerLayer::<Claims>::new(Issuers::single(Pair::of(Algorithm::Hs256).verifier, policy));
    let outer = outer.optional().require(|token| token.claims().sub.is_some());
    let route = outer.route().require_scope("a").unwrap().require_claim("roles", "admin");
    let app = routes().layer(route.clone()).layer(outer);
    for (claims, status) in [
        (r#"{"sub":"s","scope":"a","roles":["user","admin"]}"#, 200),
        (r#"{"scope":"a","roles":["admin"]}"#, 403),
        (r#"{"sub":"s","roles":["admin"]}"#, 403),
        (r#"{"sub":"s","scope":"a","roles":["user"]}"#, 403),
        (r#"{"sub":"s","scope":"a","roles":"user","roles":"admin"}"#, 403),
    ] {
        assert_eq!(ask(app.clone(), &[&bearer(claims)]).await.0, status, "{claims}");
    }
    assert_eq!(checks.load(std::sync::atomic::Ordering::SeqCst), 5);
    assert_eq!(
        [ask(app, &[]).await.0, ask(routes().layer(route), &[&bearer("{}")]).await.0],
        [401, 500]
    );
}

#[tokio::test]
async fn the_token_may_come_from_another_header_or_a_cookie() {
    let app = routes()
        .layer(layer().token_header("X-Assertion").unwrap().token_cookie("Session").unwrap());
    let [a, b] = ["a", "b"].map(|sub| hs256(HEADER, format!(r#"{{"sub":"{sub}"}}"#)));
    let (cookies, twice, standard) = (
        format!("xSession=1; Session=\"{b}\"; c=d"),
        format!("Session={a}; Session={b}"),
        bearer("{}"),
    );
    for (headers, status, body) in [
        (&[("x-assertion", &*a), ("cookie", &cookies)][..], 200, "a"),
        (&[("cookie", "c=d"), ("cookie", &cookies)], 200, "b"),
        (&[("x-assertion", "bad"), ("cookie", &cookies)], 401, "malformed"),
        (&[("cookie", &twice)], 400, "invalid_request"),
        (&[("authorization", &standard)], 401, "realm"),
    ] {
        let answer = ask_with(app.clone(), headers).await;
        assert!(answer.0 == status && answer.1.contains(body), "{answer:?}");
    }
    assert_eq!(
        [code(layer().token_header("a b")), code(layer().token_cookie("a=b"))],
        ["usage"; 2]
    );
}

#[tokio::test]
async fn optional_authentication_still_refuses_a_bad_token() {
    let who = || {
        Router::new()
            .route("/", get(async |bearer: Option<Bearer<Claims>>| bearer.is_some().to_string()))
    };
    let app = who().layer(layer().optional());
    assert_eq!(ask(app.clone(), &[]).await, (200, "false".into()));
    assert_eq!(ask(app.clone(), &[&bearer("{}")]).await, (200, "true".into()));
    assert_eq!(ask(app, &["Bearer a.b.c"]).await.0, 401);
    assert_eq!(
        [ask(routes().layer(layer().optional()), &[]).await.0, ask(who(), &[]).await.0],
        [401, 500]
    );

    let text = hs256(HEADER, r#"{"sub":"own"}"#);
    let token = Token::parse(&text).unwrap().verify(&Pair::of(Algorithm::Hs256).verifier).unwrap();
    let own = Bearer::<Claims>::new(token.validate(&lenient()).unwrap());
    assert_eq!(ask(routes().layer(axum::Extension(own)), &[]).await, (200, "own".into()));
}

#[tokio::test]
async fn a_hook_shapes_the_refusals_of_the_layer_and_its_routes() {
    let outer = layer().on_refusal(|refusal| {
        let body = Body::from(format!("{} {}", refusal.status().as_u16(), refusal.code()));
        axum::http::Response::builder().status(404).body(body).unwrap()
    });
    let app = routes().layer(outer.route().require(|_| false)).layer(outer);
    assert_eq!(ask(app.clone(), &[]).await, (404, "401 no_token".into()));
    assert_eq!(ask(app, &[&bearer("{}")]).await, (404, "403 forbidden".into()));
}

#[tokio::test]
async fn the_log_has_the_set_up_and_nothing_from_a_token() {
    let log = Log::start();
    let issuers =
        Issuers::new().trust("https://id.example/", Pair::of(Algorithm::Hs256).verifier, lenient());
    let app = routes().layer(BearerLayer::<Claims>::new(issuers));
    for iss in ["https://id.example", "hostile"] {
        ask(app.clone(), &[&bearer(&format!(r#"{{"iss":"{iss}"}}"#))]).await;
    }
    ask(routes().layer(BearerLayer::<Claims>::new(Issuers::new())), &[&bearer("{}")]).await;
    let text = log.text();
    assert!(
        text.contains("final slash")
            && text.matches("no issuer is trusted").count() == 2
            && !text.contains("hostile"),
        "{text}"
    );
}

#[tokio::test]
async fn a_request_that_waits_for_keys_holds_no_permit() {
    use crate::remote::{SECOND, serving, set, trust};

    let (server, builder) = serving(set(&["a"])).await;
    let issuers = trust(builder.timeout(3600 * SECOND));
    let service = BearerLayer::<Claims>::new(issuers).layer(ConcurrencyLimit::new(routes(), 1));
    let send = |kid: &str| {
        let token = Token::new(Claims::new())
            .with_key_id(kid)
            .sign(&Pair::of(Algorithm::EdDsa).signer)
            .unwrap();
        let request =
            Request::get("/").header("authorization", format!("Bearer {}", token.as_str()));
        tokio::spawn(service.clone().oneshot(request.body(Body::empty()).unwrap()))
    };
    assert_eq!(send("a").await.unwrap().unwrap().status(), 200);
    server.serve("/keys", set(&["a"]).after(1000 * SECOND));
    let stranger = send("unknown");
    while server.requests().len() < 2 {
        tokio::time::sleep(SECOND / 100).await;
    }
    let answer = tokio::time::timeout(60 * SECOND, send("a")).await.expect("the permit is held");
    assert!(answer.unwrap().unwrap().status() == 200 && !stranger.is_finished());
}

#[tokio::test]
async fn a_grpc_call_passes_through_the_layer() {
    use tonic::transport::{Endpoint, Server, server::TcpIncoming};
    use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

    let incoming = TcpIncoming::bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", incoming.local_addr().unwrap());
    let (_reporter, health) = tonic_health::server::health_reporter();
    let router = Server::builder().layer(layer().require_scope("a").unwrap()).add_service(health);
    tokio::spawn(router.serve_with_incoming(incoming));
    let mut client =
        HealthClient::new(Endpoint::from_shared(url).unwrap().connect().await.unwrap());
    for (authorization, expected) in [
        (bearer(r#"{"scope":"a"}"#), tonic::Code::Ok),
        (bearer("{}"), tonic::Code::PermissionDenied),
        ("Bearer a.b.c".into(), tonic::Code::Unauthenticated),
    ] {
        let mut request = tonic::Request::new(HealthCheckRequest::default());
        request.metadata_mut().insert("authorization", authorization.parse().unwrap());
        assert_eq!(
            client.check(request).await.map_or_else(|status| status.code(), |_| tonic::Code::Ok),
            expected
        );
    }
}
