use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::SeqCst},
    },
    time::Duration,
};

use jose_backend_aws_lc::SigningKey;
use jose_core::{
    Algorithm::{self, *},
    Claims, NumericDate, Signer,
};
use jose_keys::{PrivateKey, Secret};
use jose_oauth::{
    Binding, Confirmation, Guard, Request,
    dpop::NewProof,
    replay::{MemoryStore, ReplayStore},
};
use jose_testing::{TestClient, TestIssuer};
use jose_tests::{Pair, SECRET, allocations, b64, code, key};
use openssl::sha::sha256;
use serde_json::{Value, json};

use super::{URL, app, ask, checker, send};

fn bound(issuer: &TestIssuer, algorithm: Algorithm) -> String {
    issuer.token().claim("cnf", Confirmation::key(key(algorithm).public_key().unwrap())).sign()
}

/// A proof that is made by hand, and signed after `spoil` has changed its header and its claims.
fn proof(token: &str, spoil: impl FnOnce(&mut Value, &mut Value)) -> [(&'static str, String); 2] {
    static SERIAL: AtomicI64 = AtomicI64::new(0);
    let jwk: Value = serde_json::from_str(&key(Es256).public_key().unwrap().to_jwk()).unwrap();
    let mut header = json!({ "typ": "dpop+jwt", "alg": "ES256", "jwk": jwk });
    let mut claims = json!({
        "jti": SERIAL.fetch_add(1, SeqCst).to_string(), "htm": "GET", "htu": URL,
        "iat": NumericDate::now(), "ath": b64(sha256(token.as_bytes())),
    });
    spoil(&mut header, &mut claims);
    let input = format!("{}.{}", b64(header.to_string()), b64(claims.to_string()));
    let signer = Pair::of(if header["alg"] == "HS256" { Hs256 } else { Es256 }).signer;
    let signature = b64(signer.sign(input.as_bytes()).unwrap());
    [("authorization", format!("DPoP {token}")), ("dpop", format!("{input}.{signature}"))]
}

const BAD_PROOF: &str = r#"401 | DPoP error="invalid_dpop_proof", algs="ES256""#;

#[tokio::test]
async fn each_check_of_a_proof_fails_alone() {
    let issuer = TestIssuer::new("orders");
    let (app, token) = (
        app(&issuer, Binding::dpop(checker().algorithms(&[Es256]).unwrap())),
        bound(&issuer, Es256),
    );
    let good = proof(&token, |_, _| {});
    assert_eq!([ask(&app, &good).await, ask(&app, &good).await], ["200", BAD_PROOF]);

    let (now, [authorization, dpop]) = (NumericDate::now().as_unix(), proof(&token, |_, _| {}));
    let other: Value =
        serde_json::from_str(&PrivateKey::generate(Es256).unwrap().public_key().to_jwk()).unwrap();
    let headers = [
        ("typ", json!("JWT")),
        ("typ", json!(null)),
        ("alg", json!("none")),
        ("alg", json!("HS256")),
        ("alg", json!("ES384")),
        ("jwk", json!(null)),
        ("jwk", json!({ "kty": "EC" })),
        ("jwk", json!("text")),
        ("jwk", json!({ "kty": "oct", "k": b64(SECRET) })),
        ("jwk", other),
        ("crit", json!(["x"])),
    ];
    for (name, value) in headers {
        assert_eq!(
            ask(&app, &proof(&token, |it, _| it[name] = value.clone())).await,
            BAD_PROOF,
            "{name} {value}"
        );
    }
    assert_eq!(
        ask(&app, &proof(&token, |it, _| it["jwk"]["d"] = b64([1; 32]).into())).await,
        BAD_PROOF
    );
    let claims = [
        ("jti", json!("")),
        ("jti", json!(1)),
        ("htm", json!("get")),
        ("htm", json!(["GET", "DELETE"])),
        ("iat", json!(now - 90)),
        ("iat", json!(now + 90)),
        ("ath", json!(b64(sha256(b"x")))),
        ("exp", json!(1)),
    ];
    let absent = ["jti", "htm", "htu", "iat", "ath"].map(|name| (name, Value::Null));
    let elsewhere = [
        "https://api.example/orders",
        "https://api.example/v1/orders/",
        "http://api.example/v1/orders",
        "https://api.example:444/v1/orders",
        "https://api.example/v1%2Forders",
        "https://api.example/V1/orders",
        "https://me@api.example/v1/orders",
        "https://api.example\\v1\\orders",
        "/v1/orders",
    ];
    for (name, value) in
        claims.into_iter().chain(absent).chain(elsewhere.map(|it| ("htu", json!(it))))
    {
        assert_eq!(
            ask(&app, &proof(&token, |_, it| it[name] = value.clone())).await,
            BAD_PROOF,
            "{name} {value}"
        );
    }
    for proofs in [
        vec![],
        vec![dpop.clone(); 2],
        vec![("dpop", "a.b.c".into())],
        vec![("dpop", format!("{0},{0}", dpop.1))],
    ] {
        assert_eq!(ask(&app, &[vec![authorization.clone()], proofs].concat()).await, BAD_PROOF);
    }
    let forged = proof(&token, |_, it| it["htu"] = "https://evil.example/v1/orders".into());
    let hosts = ["host", "x-forwarded-host"].map(|name| (name, "evil.example".to_owned()));
    assert_eq!(ask(&app, &[forged, hosts].concat()).await, BAD_PROOF);

    for same in ["HTTPS://API.example:443/v1/./%6frders", "https://api.example/v1/orders?other#x"] {
        assert_eq!(
            ask(&app, &proof(&token, |_, it| it["htu"] = same.into())).await,
            "200",
            "{same}"
        );
    }
    // None of the refusals has spent this one.
    assert_eq!(ask(&app, &[authorization, dpop]).await, "200");
}

#[tokio::test]
async fn every_downgrade_is_refused() {
    let (issuer, thief) = (TestIssuer::new("orders"), TestClient::new());
    let [strict, lenient] = [|it| it, Binding::allow_unbound]
        .map(|adjust| app(&issuer, adjust(Binding::dpop(checker().algorithms(&[Es256]).unwrap()))));
    let (token, plain) = (bound(&issuer, Es256), issuer.token().sign());
    let as_bearer = |token: &str| vec![("authorization", format!("Bearer {token}"))];
    let jkt = key(Es256).public_key().unwrap().thumbprint();
    let mut attempts = vec![
        as_bearer(&token),
        [as_bearer(&token), proof(&token, |_, _| {})[1..].into()].concat(),
        thief.headers("GET", URL, &token).into(),
        thief.headers("GET", URL, &plain).into(),
    ];
    for cnf in [
        json!({}),
        json!("x"),
        json!([jkt]),
        json!({ "jkt": null }),
        json!({ "jwk": {} }),
        json!({ "x5t#S256": "x" }),
        json!({ "jkt": jkt, "kid": "x" }),
        json!({ "jkt": jkt, "x5t#S256": "x" }),
    ] {
        let token = issuer.token().claim("cnf", cnf).sign();
        attempts.extend([as_bearer(&token), proof(&token, |_, _| {}).into()]);
    }
    for (app, headers) in
        [&strict, &lenient].into_iter().flat_map(|app| attempts.iter().map(move |it| (app, it)))
    {
        let answer = ask(app, headers).await;
        assert!(
            answer.starts_with("401")
                && answer.contains(r#"invalid_token", error_description="binding""#),
            "{answer}"
        );
    }
    assert!(ask(&strict, &as_bearer(&plain)).await.starts_with("401"));
    assert_eq!(ask(&lenient, &as_bearer(&plain)).await, "200");
    assert_eq!(ask(&strict, &[]).await, r#"401 | DPoP algs="ES256""#);
    assert_eq!(ask(&lenient, &[]).await, r#"401 | Bearer realm="api" | DPoP algs="ES256""#);
}

#[tokio::test]
async fn every_kind_of_key_proves_itself() {
    let (issuer, algorithms) = (TestIssuer::new("orders"), &Algorithm::ALL[3..]);
    let app = app(&issuer, Binding::dpop(checker().algorithms(algorithms).unwrap()));
    for &algorithm in algorithms {
        let (token, signer) =
            (bound(&issuer, algorithm), SigningKey::new(key(algorithm), algorithm).unwrap());
        let proof = NewProof::new("GET", URL).access_token(&token).sign(&signer).unwrap();
        assert_eq!(
            ask(&app, &[("authorization", format!("DPoP {token}")), ("dpop", proof)]).await,
            "200",
            "{algorithm}"
        );
    }
    assert_eq!(
        code(NewProof::new("GET", URL).sign(&SigningKey::new(key(Hs256), Hs256).unwrap())),
        "key"
    );
    assert_eq!(code(checker().algorithms(&[Hs256])), "usage");
}

#[tokio::test]
async fn instances_agree_on_a_nonce_until_it_is_old() {
    let (issuer, now) = (TestIssuer::new("orders"), Arc::new(AtomicI64::new(1_200_000)));
    let [first, second] = [now.clone(), now.clone()].map(|now| {
        let checker = checker().clock(move || NumericDate::from_unix(now.load(SeqCst)));
        app(&issuer, Binding::dpop(checker.require_nonce(&Secret::new(SECRET).unwrap()).unwrap()))
    });
    let token = bound(&issuer, Es256);
    let with = |nonce: Value| {
        proof(&token, |_, it| (it["nonce"], it["iat"]) = (nonce, now.load(SeqCst).into()))
    };
    let (status, headers) = send(&first, "/v1/orders", &with(Value::Null)).await;
    let nonce = json!(headers["dpop-nonce"].to_str().unwrap());
    assert_eq!(status, 401);
    assert!(ask(&second, &with(json!("made-up"))).await.contains("use_dpop_nonce"));
    now.fetch_add(239, SeqCst);
    assert_eq!(ask(&second, &with(nonce.clone())).await, "200");
    now.fetch_add(1, SeqCst);
    assert!(ask(&first, &with(nonce)).await.contains("use_dpop_nonce"));
}

#[tokio::test]
async fn a_full_store_refuses_and_forgets_nothing_early() {
    let (store, hour) = (MemoryStore::with_capacity(2), Duration::from_secs(3600));
    assert!(store.first_use(&[1; 32], hour).await.unwrap());
    assert!(store.first_use(&[2; 32], Duration::ZERO).await.unwrap());
    tokio::time::sleep(Duration::from_millis(5)).await;
    assert!(store.first_use(&[3; 32], hour).await.unwrap());
    assert_eq!(code(store.first_use(&[4; 32], hour).await), "unavailable");
    assert!(!store.first_use(&[1; 32], hour).await.unwrap());
}

#[tokio::test]
async fn a_flood_of_new_keys_keeps_memory_bounded() {
    let issuer = TestIssuer::new("orders");
    let binding = Binding::dpop(checker().replay_store(MemoryStore::with_capacity(5000)));
    let guard = Guard::<Claims>::new(issuer.issuers()).binding(binding);
    let flood = async |count| {
        let mut accepted = 0;
        for _ in 0..count {
            let client = TestClient::new();
            let headers = client.headers("GET", URL, &issuer.token().bound_to(&client).sign());
            let request =
                Request::new("GET", "/v1/orders", headers.iter().map(|it| (it.0, it.1.as_bytes())));
            match guard.check(&request).await {
                Ok(_) => accepted += 1,
                Err(refusal) => assert_eq!(refusal.status(), 503),
            }
        }
        (accepted, allocations::held())
    };
    let ((first, full), (second, later)) = (flood(6000).await, flood(3000).await);
    assert_eq!((first, second), (5000, 0));
    assert!(later - full < 300_000, "3000 more keys took {} bytes", later - full);
}

#[tokio::test]
async fn neither_a_path_with_dots_nor_a_revoked_token_spends_a_proof() {
    let (issuer, client, log) =
        (TestIssuer::new("orders"), TestClient::new(), jose_tests::log::Log::start());
    let guard = Guard::<Claims>::new(issuer.issuers())
        .binding(Binding::dpop(checker().replay_store(MemoryStore::with_capacity(1))))
        .revocation(|token, _| std::future::ready(Ok(token.has_claim("sub", "fired"))));
    for (subject, path, verdict) in [
        ("alice", "/v1/admin/../orders", "binding"),
        ("alice", "/v1/admin/%2E%2e/orders", "binding"),
        ("fired", "/v1/orders", "revoked"),
        ("alice", "/v1/orders", "ok"),
    ] {
        let headers =
            client.headers("GET", URL, &issuer.token().subject(subject).bound_to(&client).sign());
        let request = Request::new("GET", path, headers.iter().map(|it| (it.0, it.1.as_bytes())));
        assert_eq!(guard.check(&request).await.map_or_else(|it| it.code(), |_| "ok"), verdict);
    }
    assert!(
        log.text().contains("`htu` must be https://api.example") && !log.text().contains("admin")
    );
}
