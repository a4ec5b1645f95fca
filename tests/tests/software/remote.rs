use std::time::Duration;

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm, Error, Issuers, Token};
use jose_keys::JwkSet;
use jose_remote::{Builder, RemoteKeys};
use jose_tests::{
    Pair, SECRET, assert_fails, b64, code,
    http::{Reply, Server},
    key, lenient,
};
use serde_json::{Value, json};
use tokio::time::{advance, pause, resume, sleep};

pub const SECOND: Duration = Duration::from_secs(1);

pub fn set(kids: &[&str]) -> Reply {
    let public = key(Algorithm::EdDsa).public_key().unwrap();
    Reply::ok(kids.iter().map(|kid| public.clone().with_key_id(*kid)).collect::<JwkSet>().to_json())
}

pub async fn serving(reply: Reply) -> (Server, Builder) {
    let server = Server::http().await;
    server.serve("/keys", reply);
    let builder = RemoteKeys::jwks(server.url("/keys"));
    (server, builder)
}

pub fn trust(builder: Builder) -> Issuers {
    Issuers::single(builder.build(Backend).unwrap(), lenient())
}

pub async fn check(issuers: &Issuers, kid: &str) -> Result<(), Error> {
    check_claims(issuers, kid, json!({})).await
}

pub async fn check_claims(issuers: &Issuers, kid: &str, claims: Value) -> Result<(), Error> {
    let token =
        Token::new(claims).with_key_id(kid).sign(&Pair::of(Algorithm::EdDsa).signer).unwrap();
    issuers.verify::<Value>(token.as_str()).await.map(drop)
}

/// Moves the clock that the cache goes by.
pub async fn skip(seconds: u32) {
    pause();
    advance(seconds * SECOND).await;
    resume();
}

/// Repeats a request until it gets `expected`, as it will once a refresh in the background is done.
async fn eventually(issuers: &Issuers, kid: &str, expected: &str) {
    for _ in 0..2000 {
        if code(check(issuers, kid).await) == expected {
            return;
        }
        sleep(Duration::from_millis(5)).await;
    }
    panic!("{kid} never became {expected}");
}

#[tokio::test]
async fn tls_needs_a_trusted_authority() {
    let (server, authority) = Server::https().await;
    server.serve("/keys", set(&["a"]));
    let builder = RemoteKeys::jwks(server.url("/keys"));
    assert_fails(check(&trust(builder.clone()), "a").await, "unavailable", "certificate");
    check(&trust(builder.clone().certificate_authority(authority.clone())), "a").await.unwrap();

    let own = reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only([reqwest::Certificate::from_pem(authority.as_bytes()).unwrap()]);
    check(&trust(builder.client(own.build().unwrap())), "a").await.unwrap();
}

#[tokio::test]
async fn redirects_are_followed_but_bounded_and_checked() {
    let (server, builder) = serving(Reply::status(302).header("location", "/moved")).await;
    server.serve("/moved", set(&["a"]));
    check(&trust(builder.clone()), "a").await.unwrap();
    server.serve("/moved", Reply::status(307).header("location", "/keys"));
    assert_fails(check(&trust(builder.clone()), "a").await, "unavailable", "redirects");
    let other_scheme = server.url("/keys").replace("http:", "ftp:");
    server.serve("/moved", Reply::status(307).header("location", &other_scheme));
    assert_fails(check(&trust(builder), "a").await, "unavailable", "not HTTPS");
    assert_fails(RemoteKeys::jwks(other_scheme).build(Backend), "usage", "not HTTPS");
}

#[tokio::test]
async fn a_broken_server_is_unavailable() {
    for (reply, says) in [
        (Reply::status(500), "500"),
        (Reply::ok("<html>"), "not a JWKS"),
        (Reply::ok("{").header("content-length", "99999999"), "over 1048576"),
        (Reply::ok(vec![b' '; 1 << 18]).repeated(Duration::ZERO), "over 1048576"),
    ] {
        let (_server, builder) = serving(reply).await;
        assert_fails(check(&trust(builder), "a").await, "unavailable", says);
    }
    for slow in [set(&["a"]).after(60 * SECOND), Reply::ok(" ").repeated(SECOND / 20)] {
        let (_server, builder) = serving(slow).await;
        assert_fails(
            check(&trust(builder.timeout(SECOND / 5)), "a").await,
            "unavailable",
            "no answer",
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_thousand_unknown_keys_cause_one_fetch() {
    for is_warm in [false, true] {
        let (server, builder) = serving(set(&["a"]).after(SECOND / 20)).await;
        let issuers = trust(builder);
        if is_warm {
            check(&issuers, "a").await.unwrap();
        }
        let spawn = |id: u32| {
            let issuers = issuers.clone();
            tokio::spawn(async move { code(check(&issuers, &id.to_string()).await) })
        };
        for request in (0..1000).map(spawn).collect::<Vec<_>>() {
            assert_eq!(request.await.unwrap(), "unknown_key");
        }
        assert_eq!(server.requests().len(), 1 + usize::from(is_warm));
    }
}

#[tokio::test]
async fn a_new_key_is_fetched_at_most_every_30_seconds() {
    let (server, builder) = serving(set(&["a"])).await;
    let issuers = trust(builder);
    check(&issuers, "a").await.unwrap();
    server.serve("/keys", set(&["b"]));
    assert_eq!(
        [code(check(&issuers, "b").await), code(check(&issuers, "a").await)],
        ["ok", "unknown_key"]
    );
    server.serve("/keys", set(&["c"]));
    assert_eq!(code(check(&issuers, "c").await), "unknown_key");
    skip(30).await;
    assert_eq!((code(check(&issuers, "c").await), server.requests().len()), ("ok", 3));
}

#[tokio::test]
async fn the_set_is_refreshed_ahead_by_cache_control_within_bounds() {
    for (control, still_fresh, due) in [
        ("max-age=1000", 700, 810),
        ("private", 400, 490),
        ("no-store", 10, 25),
        ("max-age=99999999", 60_000, 70_000),
    ] {
        let (server, builder) = serving(set(&["a"]).header("cache-control", control)).await;
        let issuers = trust(builder);
        check(&issuers, "a").await.unwrap();
        server.serve("/keys", set(&["b"]));
        skip(still_fresh).await;
        check(&issuers, "a").await.unwrap();
        sleep(SECOND / 20).await;
        assert_eq!(server.requests().len(), 1, "{control}");

        skip(due - still_fresh).await;
        check(&issuers, "a").await.unwrap();
        eventually(&issuers, "a", "unknown_key").await;
    }
}

#[tokio::test]
async fn a_cached_key_never_waits_and_a_cancelled_request_cancels_nothing() {
    let (server, builder) = serving(set(&["a"])).await;
    let issuers = trust(builder.timeout(3600 * SECOND));
    check(&issuers, "a").await.unwrap();
    server.serve("/keys", set(&["a", "b"]).after(1000 * SECOND));
    while server.requests().len() < 2 {
        assert!(tokio::time::timeout(SECOND / 20, check(&issuers, "b")).await.is_err());
    }
    check(&issuers, "a").await.unwrap();
    skip(1000).await;
    assert_eq!((code(check(&issuers, "b").await), server.requests().len()), ("ok", 2));
}

#[tokio::test]
async fn the_last_good_set_serves_for_a_bounded_time() {
    let (server, builder) = serving(set(&["a"])).await;
    let issuers = trust(builder);
    check(&issuers, "a").await.unwrap();
    server.serve("/keys", Reply::status(503));
    skip(4000).await;
    assert_eq!(
        [code(check(&issuers, "new").await), code(check(&issuers, "a").await)],
        ["unavailable", "ok"]
    );
    skip(300).await;
    for _ in 0..20 {
        assert_eq!(code(check(&issuers, "a").await), "unavailable");
    }
    assert!(server.requests().len() < 8, "failures must back off");
    server.serve("/keys", set(&["a"]));
    skip(30).await;
    check(&issuers, "a").await.unwrap();
}

#[tokio::test]
async fn a_fetched_secret_is_ignored() {
    let (_server, builder) = serving(Reply::ok(
        json!({ "keys": [{ "kty": "oct", "kid": "s", "k": b64(SECRET) }] }).to_string(),
    ))
    .await;
    let token = jose_tests::hs256(r#"{"alg":"HS256","kid":"s"}"#, "{}");
    assert_fails(trust(builder).verify::<Value>(&token).await, "unknown_key", "published");
}

#[tokio::test]
async fn discovery_binds_the_issuer_twice() {
    let (server, _) = serving(set(&["a"])).await;
    let issuer = server.url("/realm");
    server.serve(
        "/realm/.well-known/openid-configuration",
        Reply::ok(json!({ "issuer": issuer, "jwks_uri": server.url("/keys") }).to_string()),
    );
    let issuers = trust(RemoteKeys::discover(&issuer));
    for (iss, expected) in
        [(json!(issuer), "ok"), (json!("other"), "issuer"), (json!(null), "missing_claim")]
    {
        assert_eq!(code(check_claims(&issuers, "a", json!({ "iss": iss })).await), expected);
    }
    let misnamed = Issuers::new().trust(
        "other",
        RemoteKeys::discover(&issuer).build(Backend).unwrap(),
        lenient(),
    );
    assert_eq!(code(check_claims(&misnamed, "a", json!({ "iss": "other" })).await), "usage");
    let slash = format!("{issuer}/");
    assert_fails(
        check_claims(&trust(RemoteKeys::discover(&slash)), "a", json!({ "iss": slash })).await,
        "unavailable",
        "must match",
    );
}

#[tokio::test]
async fn each_issuer_has_its_own_keys_and_policy() {
    let ((_a, a), (_b, b), (_down, down)) =
        (serving(set(&["a"])).await, serving(set(&["b"])).await, serving(Reply::status(500)).await);
    let issuers = Issuers::new()
        .trust("A", a.build(Backend).unwrap(), lenient())
        .trust("B", b.build(Backend).unwrap(), lenient().require("x"))
        .trust("C", down.build(Backend).unwrap(), lenient());
    for (iss, kid, expected) in [
        ("C", "a", "unavailable"),
        ("A", "a", "ok"),
        ("A", "b", "unknown_key"),
        ("B", "b", "missing_claim"),
        ("D", "a", "issuer"),
    ] {
        assert_eq!(code(check_claims(&issuers, kid, json!({ "iss": iss })).await), expected);
    }
}

#[tokio::test]
async fn refreshing_drops_a_revoked_key_at_once_and_health_shows_a_failure() {
    let (server, builder) = serving(set(&["a"])).await;
    let keys = builder.build(Backend).unwrap();
    let issuers = Issuers::single(keys.clone(), lenient());
    assert!(keys.health().last_success.is_none());
    check(&issuers, "a").await.unwrap();

    server.serve("/keys", Reply::ok("<html>"));
    assert_eq!(code(keys.refresh().await), "unavailable");
    assert!(keys.health().last_error.is_some() && keys.health().last_success.is_some());
    check(&issuers, "a").await.unwrap();

    server.serve("/keys", set(&["b"]));
    let (first, second) = tokio::join!(keys.refresh(), keys.refresh());
    first.and(second).unwrap();
    assert!(keys.health().last_error.is_none());
    assert_eq!(code(check(&issuers, "a").await), "unknown_key");
}
