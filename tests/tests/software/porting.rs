//! What services that come from other libraries ask for.

use std::time::Duration;

use jose_backend_aws_lc::{SigningKey, VerifyingKey};
use jose_core::{Algorithm, NumericDate, Policy, Token};
use jose_keys::{JwkSet, PrivateKey, Secret};
use jose_tests::{SECRET, code, hs256, lenient};
use serde_json::{Value, json};

use crate::{HEADER, verify};

fn verdict(claims: Value, policy: &Policy) -> &'static str {
    let policy = policy.clone().clock(|| NumericDate::from_unix(1000));
    code(verify(&hs256(HEADER, claims.to_string()), &policy))
}

#[test]
fn a_replacing_list_drops_earlier_values_and_an_empty_one_refuses_everything() {
    let base = lenient().issuer("login").issuer_matching(|_| true).audience("a");
    let replaced = base.clone().only_issuers(["invite"]).only_audiences(["b"]);
    let token = |iss, aud| json!({ "iss": iss, "aud": aud });
    assert_eq!(verdict(token("invite", "b"), &replaced), "ok");
    assert_eq!(verdict(token("login", "b"), &replaced), "issuer");
    assert_eq!(verdict(token("invite", "a"), &replaced), "audience");
    for empty in [lenient().only_issuers([""; 0]), lenient().only_audiences([""; 0])] {
        assert!(
            [json!({}), json!({ "iss": "" })].into_iter().all(|it| verdict(it, &empty) != "ok")
        );
    }
}

#[test]
fn allowing_an_expired_token_gives_up_no_other_check() {
    let policy = Policy::new().dangerous_allow_expired().subject("a");
    assert_eq!(verdict(json!({ "sub": "a", "exp": 1 }), &policy), "ok");
    assert_eq!(verdict(json!({ "sub": "b", "exp": 1 }), &policy), "subject");
    assert_eq!(verdict(json!({ "sub": "a" }), &policy), "missing_claim");
    assert_eq!(verdict(json!({ "sub": "a", "exp": 1, "nbf": 2000 }), &policy), "not_yet_valid");
}

#[test]
fn lifetimes_future_dates_and_exact_claims_are_limited() {
    let short = lenient().max_lifetime(Duration::from_secs(60));
    for (claims, expected) in [
        (json!({ "iat": 990, "exp": 1050 }), "ok"),
        (json!({ "iat": 989, "exp": 1050 }), "invalid_claim"),
        (json!({ "exp": 1060 }), "ok"),
        (json!({ "iat": 5000, "exp": 5010 }), "invalid_claim"),
        (json!({ "iat": 990 }), "missing_claim"),
    ] {
        assert_eq!(verdict(claims, &short), expected);
    }
    let recent = lenient().max_future_iat(Duration::from_secs(10));
    assert_eq!(
        [1010, 1011].map(|iat| verdict(json!({ "iat": iat }), &recent)),
        ["ok", "not_yet_valid"]
    );
    let exact = lenient().claim_exactly("htm", "GET");
    let methods = [json!("GET"), json!(["GET"]), json!(["GET", "DELETE"])];
    assert_eq!(
        methods.map(|htm| verdict(json!({ "htm": htm }), &exact)),
        ["ok", "invalid_claim", "invalid_claim"]
    );
}

#[test]
fn a_list_of_keys_verifies_whatever_the_kid_unless_a_key_is_named() {
    use Algorithm::{Hs256, Hs384, Hs512};

    let (secret, other) = (Secret::new(SECRET).unwrap(), Secret::new([7; 64]).unwrap());
    let verdict = |keys: &Vec<VerifyingKey>, secret: &Secret, algorithm| {
        let signer = SigningKey::new(secret, algorithm).unwrap();
        let token = Token::new(json!({})).with_key_id("any").sign(&signer).unwrap();
        code(jose_core::verify::<Value>(token.as_str(), keys, &lenient()))
    };
    let mut keys = VerifyingKey::for_algorithms(&secret, &[Hs256, Hs512]).unwrap();
    assert_eq!(
        [Hs256, Hs384, Hs512].map(|it| verdict(&keys, &secret, it)),
        ["ok", "algorithm", "ok"]
    );
    assert_eq!(verdict(&keys, &other, Hs256), "signature");
    keys.push(VerifyingKey::new(&other, Hs256).unwrap());
    keys.push(VerifyingKey::new(&other, Hs384).unwrap().with_key_id("named"));
    assert_eq!([Hs256, Hs384].map(|it| verdict(&keys, &other, it)), ["ok", "unknown_key"]);
}

#[test]
fn algorithms_and_key_sets_go_through_serde_without_their_private_parts() {
    let key = PrivateKey::generate(Algorithm::Es256).unwrap();
    let jwks = JwkSet::from_iter([key.clone()]);
    let written = json!([Algorithm::Es256K, jwks]);
    assert_eq!(written, json!(["ES256K", jwks.to_json().parse::<Value>().unwrap()]));
    assert!(written[1]["keys"][0].get("d").is_none());
    let (algorithm, read): (Algorithm, JwkSet) = serde_json::from_value(written).unwrap();
    assert_eq!((algorithm, read.to_json()), (Algorithm::Es256K, jwks.to_json()));
    assert!(serde_json::from_value::<Algorithm>(json!("none")).is_err());
    assert!(serde_json::from_value::<JwkSet>(json!({ "keys": 7 })).is_err());
}
