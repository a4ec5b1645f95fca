//! What every service must withstand. The refusals are worded as their references give them.

use std::{
    task::{Context, Poll, Waker},
    time::Duration,
};

use jose_core::{AsyncSigner, Signer, Verifier, jws};
use jose_kms::{Options, Service, SigningKey};
use jose_tests::{
    assert_fails, assert_hides, code,
    log::Log,
    process::wait_until,
    services::{self, CREDENTIAL},
};
use serde_json::json;

use super::{
    bao_client,
    proxy::{Fault, Proxy},
    sign, verifier,
};

pub struct Refusals {
    pub passing: Vec<Fault>,
    pub lasting: Vec<(Fault, &'static str)>,
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn transit_withstands_faults() {
    let refusal = |status, text: &str| {
        Fault::Answer(status, json!({ "errors": [format!("{text}: {CREDENTIAL}")] }).to_string())
    };
    let refusals = Refusals {
        passing: vec![
            refusal(429, "rate limit quota exceeded"),
            refusal(503, "Vault is sealed"),
            refusal(500, "internal error"),
        ],
        lasting: vec![
            (refusal(403, "permission denied"), "denied"),
            (refusal(500, "no such key version"), "key"),
            (refusal(500, "JSON string value exceeds allowed length"), "unsupported"),
        ],
    };
    services::bao_key("faults", "ecdsa-p256");
    let proxy = Proxy::new(services::bao_url());
    withstands::<jose_backend_vault::Transit>(&proxy, &bao_client(&proxy.url), "faults", refusals);

    // A standby that has not heard of the key yet.
    let key =
        SigningKey::<jose_backend_vault::Transit>::open(&bao_client(&proxy.url), "faults").unwrap();
    let lag = refusal(400, "signing key not found");
    assert_eq!(proxy.with(&vec![lag.clone(); 3], || code(sign(&key))), ("ok", 4));
    assert_eq!(proxy.with(&vec![lag; 99], || code(sign(&key))).0, "key_not_found");
}

pub fn withstands<S: Service>(proxy: &Proxy, client: &S::Client, name: &str, refusals: Refusals) {
    let log = Log::start();
    let open = |options: Options| SigningKey::<S>::open_with(client, name, &options).unwrap();
    let (key, requests) = proxy.with(&refusals.passing[..1], || open(Options::new()));
    assert_eq!(requests, 2);
    assert_eq!(proxy.with(&[], || (0..3).for_each(|_| sign(&key).unwrap())).1, 3);

    let garbled = [Fault::Answer(502, "<html>".into()), Fault::Answer(200, "{}".into())];
    for fault in refusals.passing.iter().chain(&garbled) {
        assert_eq!(proxy.with(&[fault.clone(), fault.clone()], || code(sign(&key))), ("ok", 3));
    }
    for (fault, expected) in refusals.lasting {
        let (outcome, requests) = proxy.with(&[fault], || sign(&key));
        assert_hides(&outcome, CREDENTIAL);
        assert_eq!((code(outcome), requests), (expected, 1));
    }

    let hasty = proxy.with(&[], || open(Options::new().timeout(Duration::from_secs(3)))).0;
    assert_eq!(proxy.with(&[Fault::Hang], || code(sign(&hasty))), ("ok", 2));
    assert_fails(proxy.with(&vec![Fault::Hang; 9], || sign(&hasty)).0, "unavailable", "no answer");
    let (outcome, requests) = proxy.with(&vec![refusals.passing[0].clone(); 99], || sign(&hasty));
    assert_fails(outcome, "unavailable", "throttled");
    assert!(requests <= 10, "{requests} requests show no back-off");
    let (outcome, requests) = proxy.with(&[Fault::RetryAfter("60")], || sign(&hasty));
    assert_fails(outcome, "unavailable", "a pause of 60s");
    assert_eq!(
        (requests, proxy.with(&[Fault::RetryAfter("1")], || code(sign(&hasty)))),
        (1, ("ok", 2))
    );

    // A well-formed signature of something else, first or after a failure, or whenever it is asked for.
    let (fresh, wary) =
        proxy.with(&[], || (open(Options::new()), open(Options::new().check_every_signature()))).0;
    [&key, &wary].into_iter().try_for_each(sign).unwrap();
    let after_failure = [refusals.passing[1].clone(), Fault::Replay];
    for (key, faults) in
        [(&fresh, &after_failure[1..]), (&wary, &after_failure[1..]), (&key, &after_failure)]
    {
        assert_fails(proxy.with(faults, || key.sign(b"other")).0, "key", "does not match");
    }
    let detached = || jws::Builder::new().signer(&key).sign_detached(&b"other"[..]);
    assert_eq!(proxy.with(&[Fault::Replay], || code(detached())), ("key", 1));

    works_on_any_executor(&key);
    assert_hides(&key, CREDENTIAL);
    assert!(log.text().contains("throttled") && !log.text().contains(CREDENTIAL), "{}", log.text());
}

fn works_on_any_executor<S: Service>(key: &SigningKey<S>) {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let signature = runtime.block_on(async {
        let signature = key.sign_async(b"message").await.unwrap();
        sign(key).unwrap();
        signature
    });
    verifier(key).verify(b"message", signature.as_bytes()).unwrap();

    let mut signing = key.sign_async(b"message");
    wait_until("it signs with no runtime", || {
        matches!(signing.as_mut().poll(&mut Context::from_waker(Waker::noop())), Poll::Ready(Ok(_)))
    });
}
