//! Claims' values, several issuers, and mistakes in setting them up.

use jose_core::{Algorithm, Issuers, Policy};
use jose_keys::{JwkSet, KeySet};
use jose_tests::{Pair, assert_fails, code, hs256, lenient};
use serde_json::{Value, json};

use crate::{HEADER, verify};

fn trusting(issuers: Issuers, issuer: &str, policy: Policy) -> Issuers {
    issuers.trust(issuer, Pair::of(Algorithm::Hs256).verifier, policy)
}

#[test]
fn a_claim_must_have_its_value_or_hold_it() {
    let claims = r#"{"s":"\u00e9","n":123456789012345678901234567890,"i":7,"b":true,"a":["x",7,["y"]],"o":{"k":1},"z":null}"#;
    let near: Box<serde_json::value::RawValue> =
        serde_json::from_str("123456789012345678901234567891").unwrap();
    for (policy, expected) in [
        (
            lenient().claim("s", "é").claim("i", 7).claim("b", true).claim("o", json!({ "k": 1 })),
            "ok",
        ),
        (lenient().claim("a", "x").claim("a", 7).claim_in("s", ["e", "é"]), "ok"),
        (lenient().claim("a", "x").claim("a", "y"), "invalid_claim"),
        (lenient().claim("i", "7"), "invalid_claim"),
        (lenient().claim("b", "true"), "invalid_claim"),
        (lenient().claim("n", near), "invalid_claim"),
        (lenient().claim_in("s", [""; 0]), "invalid_claim"),
        (lenient().claim("z", ()), "missing_claim"),
        (lenient().claims_matching(|claims: &Value| claims["o"]["k"] == 1), "ok"),
        (lenient().claims_matching(|claims: &Value| claims["o"]["k"] == 2), "invalid_claim"),
        (lenient().claims_matching(|_: &Vec<u8>| true), "invalid_claim"),
    ] {
        assert_eq!(code(verify(&hs256(HEADER, claims), &policy)), expected, "{policy:?}");
    }
    assert_eq!(
        code(verify(&hs256(HEADER, r#"{"a":1,"a":2}"#), &lenient().claim("a", 1))),
        "malformed"
    );
}

#[tokio::test]
async fn a_second_iss_is_malformed_whoever_signed() {
    let issuers = trusting(Issuers::new(), "a", lenient());
    let repeated = r#"{"iss":"a","iss":"b"}"#;
    for token in [hs256(HEADER, repeated), jose_tests::hs256_with(&[1; 32], HEADER, repeated)] {
        assert_eq!(code(issuers.verify::<Value>(&token).await), "malformed");
    }
}

#[tokio::test]
async fn configured_values_are_shown_whole() {
    let long = format!("https://id.example/{}/", "a".repeat(200));
    let token = hs256(HEADER, json!({ "iss": long.trim_end_matches('/'), "aud": "x" }).to_string());
    let hint = format!("differs from \"{long}\" by a final slash");
    assert_fails(
        trusting(Issuers::new(), &long, lenient()).verify::<Value>(&token).await,
        "issuer",
        &hint,
    );
    assert_fails(verify(&token, &lenient().issuer(&long)), "issuer", &hint);
    assert_fails(verify(&token, &lenient().audience(&long)), "audience", &long);
}

#[tokio::test]
async fn the_start_up_check_reports_contradictions() {
    let one = || trusting(Issuers::new(), "a", lenient());
    let key = || Pair::of(Algorithm::Hs256).verifier;
    one().alias("b", "a").check().await.unwrap();
    for (issuers, says) in [
        (Issuers::new(), "no issuer"),
        (trusting(one(), "a", lenient()), "twice"),
        (trusting(one(), "b", lenient().issuer("b/")), "refuses that issuer"),
        (one().alias("b", "c"), "alias"),
        (trusting(one(), "x/{tenantid}", lenient()), "trust_tenants"),
        (one().trust_tenants("x", ["t"], key(), lenient()), "{tenantid}"),
    ] {
        assert_fails(issuers.check().await, "usage", says);
    }
    let empty = KeySet::new(&JwkSet::default(), &jose_backend_aws_lc::Backend);
    assert_eq!(code(Issuers::single(empty, lenient()).check().await), "key_not_found");
}
