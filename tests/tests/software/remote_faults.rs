//! Remote keys under idle runtimes, replaced keys, failing servers and other clients.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
    thread,
};

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm, BoxFuture, Error, Issuers};
use jose_keys::{JwkSet, PrivateKey};
use jose_remote::RemoteKeys;
use jose_remote_core::{
    Transport,
    http::{HeaderMap, Request, Response, header::AUTHORIZATION},
};
use jose_tests::{assert_fails, code, http::Reply, key, lenient, log::Log};
use serde_json::json;
use tokio::runtime::{self, Runtime};

use crate::remote::{SECOND, check, serving, set, skip, trust};

/// It runs only inside `block_on`.
fn lazy_runtime() -> Runtime {
    runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

#[tokio::test]
async fn the_first_request_after_idling_does_not_trust_a_withdrawn_key() {
    for has_failed_before in [false, true] {
        let (server, builder) = serving(set(&["a"])).await;
        let issuers = trust(builder);
        check(&issuers, "a").await.unwrap();
        if has_failed_before {
            server.serve("/keys", Reply::status(502));
            skip(601).await;
            check(&issuers, "a").await.unwrap();
        }
        server.serve("/keys", set(&["b"]));
        skip(601).await;
        let (first, second) = tokio::join!(check(&issuers, "a"), check(&issuers, "a"));
        assert_eq!([code(first), code(second)], ["unknown_key"; 2]);
    }
}

#[test]
fn a_withdrawn_key_goes_although_background_refreshes_never_run() {
    let (servers, lazy) = (Runtime::new().unwrap(), lazy_runtime());
    let (server, builder) = servers.block_on(serving(set(&["a"])));
    let issuers = trust(builder);
    lazy.block_on(check(&issuers, "a")).unwrap();
    server.serve("/keys", set(&["b"]));
    lazy.block_on(async {
        skip(500).await;
        check(&issuers, "a").await.unwrap();
        skip(101).await;
    });
    assert_eq!(code(lazy.block_on(check(&issuers, "a"))), "unknown_key");
}

#[test]
fn a_fetch_on_an_idle_runtime_holds_nobody_for_ever() {
    let (busy, idle) = (Runtime::new().unwrap(), lazy_runtime());
    let (server, builder) = busy.block_on(serving(set(&["a"]).after(60 * SECOND)));
    let issuers = trust(builder.timeout(2 * SECOND));
    idle.block_on(async {
        while server.requests().is_empty() {
            _ = tokio::time::timeout(SECOND / 50, check(&issuers, "a")).await;
        }
    });
    server.serve("/keys", set(&["a"]));
    thread::sleep(SECOND);
    let outcome =
        busy.block_on(async { tokio::time::timeout(60 * SECOND, check(&issuers, "a")).await });
    outcome.expect("it hung").unwrap();
}

#[tokio::test]
async fn a_hanging_server_has_failed_and_the_stale_set_serves() {
    let (server, builder) = serving(set(&["a"])).await;
    let issuers = trust(builder.timeout(SECOND));
    check(&issuers, "a").await.unwrap();
    server.serve("/keys", set(&["b"]).after(60 * SECOND));
    skip(601).await;
    assert_eq!((code(check(&issuers, "a").await), server.requests().len()), ("ok", 2));
}

#[tokio::test]
async fn a_key_replaced_under_its_name_is_fetched_within_the_allowance() {
    for algorithm in [Algorithm::EdDsa, Algorithm::Es256] {
        let old = PrivateKey::generate(algorithm).unwrap().with_key_id("a");
        let old = || Reply::ok(JwkSet::from_iter([old.clone()]).to_json());
        let (server, builder) = serving(old()).await;
        let issuers = trust(builder);
        for _ in 0..20 {
            assert!(["signature", "algorithm"].contains(&code(check(&issuers, "a").await)));
        }
        assert_eq!(server.requests().len(), 2);

        // A forged token is still forged during an outage.
        server.serve("/keys", Reply::status(502));
        skip(30).await;
        assert!(["signature", "algorithm"].contains(&code(check(&issuers, "a").await)));
        server.serve("/keys", set(&["a"]));
        skip(1).await;
        check(&issuers, "a").await.unwrap();
    }
}

#[tokio::test]
async fn one_failure_holds_a_new_key_back_only_for_the_back_off() {
    let (server, builder) = serving(set(&["a"])).await;
    let issuers = trust(builder);
    check(&issuers, "a").await.unwrap();
    server.serve("/keys", Reply::status(502));
    assert_eq!(code(check(&issuers, "b").await), "unavailable");
    server.serve("/keys", set(&["a", "b"]));
    skip(1).await;
    check(&issuers, "b").await.unwrap();
}

#[tokio::test]
async fn a_set_with_no_usable_key_warns_and_fails_the_check() {
    let (log, document) = (Log::start(), json!({ "keys": [{ "kty": "XYZ", "kid": "odd" }] }));
    let (_server, builder) = serving(Reply::ok(document.to_string())).await;
    assert_fails(
        trust(builder).check().await,
        "key_not_found",
        "\"odd\" was skipped: the key type",
    );
    assert!(log.text().contains("WARN") && log.text().contains("XYZ"), "{}", log.text());
    let (_server, builder) = serving(set(&["a"])).await;
    trust(builder).check().await.unwrap();
}

#[tokio::test]
async fn credentials_stay_with_their_origin() {
    let (other, _) = serving(set(&["a"])).await;
    let (home, redirected) = serving(Reply::status(302).header("location", "/moved")).await;
    home.serve("/moved", Reply::status(302).header("location", &other.url("/keys")));
    let configuration = json!({ "issuer": home.url(""), "jwks_uri": other.url("/keys") });
    home.serve("/.well-known/openid-configuration", Reply::ok(configuration.to_string()));

    let client = || {
        reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .user_agent("own")
    };
    let count = Arc::new(AtomicU32::new(0));
    let rotating = move || {
        Ok(HeaderMap::from_iter([(
            AUTHORIZATION,
            format!("hidden-{}", count.fetch_add(1, SeqCst)).parse().unwrap(),
        )]))
    };
    for builder in [redirected, RemoteKeys::discover(home.url(""))] {
        for name in ["authorization", "x-api-key"] {
            let headers =
                HeaderMap::from_iter([(name.parse().unwrap(), "hidden".parse().unwrap())]);
            trust(builder.clone().client(client().default_headers(headers).build().unwrap()))
                .check()
                .await
                .unwrap();
        }
        // With no headers of its own, the caller's client goes everywhere.
        trust(builder.client(client().build().unwrap()).headers(rotating.clone()))
            .check()
            .await
            .unwrap();
        assert!(other.requests().last().unwrap().contains("user-agent: own"));
    }
    assert!(
        home.requests().iter().all(|head| head.contains("hidden"))
            && home.requests().concat().contains("hidden-2")
    );
    assert!(other.requests().len() == 6 && !other.requests().concat().contains("hidden"));
}

/// Answers from memory, and keeps the URLs that it was asked for.
#[derive(Clone, Default)]
struct Canned(Arc<Mutex<Vec<String>>>);

impl Transport for Canned {
    fn send(
        &self,
        request: Request<Vec<u8>>,
        _: usize,
    ) -> BoxFuture<'_, Result<Response<Vec<u8>>, Error>> {
        self.0.lock().unwrap().push(request.uri().to_string());
        let body = match request.uri().path() {
            "/keys" => JwkSet::from_iter([key(Algorithm::EdDsa)
                .public_key()
                .unwrap()
                .clone()
                .with_key_id("a")])
            .to_json(),
            _ => json!({ "issuer": "https://id.example", "jwks_uri": "http://keycloak:8080/keys" })
                .to_string(),
        };
        Box::pin(async { Ok(Response::new(body.into())) })
    }
}

#[tokio::test]
async fn the_callers_own_stack_fetches_and_plain_http_needs_the_opt_in() {
    let (canned, builder) =
        (Canned::default(), jose_remote_core::RemoteKeys::discover("http://keycloak:8080"));
    assert_fails(builder.clone().build(Backend, canned.clone()), "usage", "allow_http");
    let keys =
        builder.allow_http().issuer("https://id.example").build(Backend, canned.clone()).unwrap();
    let issuers = Issuers::single(keys, lenient());
    crate::remote::check_claims(&issuers, "a", json!({ "iss": "https://id.example" }))
        .await
        .unwrap();
    assert_eq!(
        *canned.0.lock().unwrap(),
        ["http://keycloak:8080/.well-known/openid-configuration", "http://keycloak:8080/keys"]
    );
}
