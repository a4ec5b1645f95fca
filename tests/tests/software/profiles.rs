//! ID tokens and client assertions.

use std::time::Duration;

use jose_core::{Algorithm::Es256, Claims, NumericDate};
use jose_oauth::profile::{AssertionChecker, IdTokenChecker, NewAssertion};
use jose_testing::TestIssuer;
use jose_tests::{Pair, assert_fails, code};
use serde_json::json;

#[tokio::test]
async fn each_rule_for_an_id_token_fails_alone() {
    let (issuer, now) = (TestIssuer::new("app"), NumericDate::now().as_unix());
    // The access token and its hash are from OpenID Connect Core, appendix A.3.
    let good = issuer
        .token()
        .typ("JWT")
        .claim("nonce", "n")
        .claim("auth_time", now)
        .claim("at_hash", "77QmUPtjPfzWtF2AnpK9RQ");
    let checker = IdTokenChecker::new("app", Some("n")).max_auth_age(Duration::from_secs(300));
    let checker = checker.access_token("jHkWEdUXMU1BwAsC4vtUsZwnNvTIxEl0z9K3vx5KF0Y");
    let shared = good.clone().claim("aud", ["app", "other"]);
    for (token, expected) in [
        (good.clone(), "ok"),
        (good.clone().without("at_hash"), "ok"),
        (shared.clone().claim("azp", "app"), "ok"),
        (shared.clone(), "missing_claim"),
        (shared.claim("azp", "other"), "audience"),
        (good.clone().typ("at+jwt"), "type"),
        (good.clone().without("nonce"), "missing_claim"),
        (good.clone().without("sub"), "missing_claim"),
        (good.clone().without("auth_time"), "missing_claim"),
        (good.clone().claim("nonce", "m"), "invalid_claim"),
        (good.clone().claim("nonce", ["n"]), "invalid_claim"),
        (good.clone().claim("auth_time", now - 600), "invalid_claim"),
        (good.clone().claim("at_hash", "x"), "invalid_claim"),
    ] {
        assert_eq!(
            code(checker.check::<Claims>(&token.sign(), &issuer.issuers()).await),
            expected,
            "{token:?}"
        );
    }
    for (checker, expected) in [
        (IdTokenChecker::new("app", None), "invalid_claim"),
        (IdTokenChecker::new("b", Some("n")), "audience"),
    ] {
        assert_eq!(code(checker.check::<Claims>(&good.sign(), &issuer.issuers()).await), expected);
    }
}

#[tokio::test]
async fn an_assertion_is_for_one_audience_a_short_time_and_one_use() {
    let (Pair { signer, verifier, .. }, checker) =
        (Pair::of(Es256), AssertionChecker::new("https://id"));
    let made = NewAssertion::new("app", "https://id").sign(&signer).unwrap();
    assert_eq!(code(checker.check(&made, "other", &verifier).await), "issuer");
    assert_eq!(code(checker.check(&made, "app", &verifier).await), "ok");
    assert_fails(checker.check(&made, "app", &verifier).await, "invalid_claim", "used before");

    let now = NumericDate::now().as_unix();
    let good =
        json!({ "iss": "app", "sub": "app", "aud": "https://id", "jti": "1", "exp": now + 60 });
    for (name, value) in [
        ("aud", json!(["https://id"])),
        ("exp", json!(now + 3600)),
        ("exp", json!(null)),
        ("jti", json!(null)),
        ("sub", json!("b")),
    ] {
        let mut claims = good.clone();
        claims[name] = value;
        assert_ne!(
            code(
                checker.check(&jose_core::sign(&claims, &signer).unwrap(), "app", &verifier).await
            ),
            "ok",
            "{claims}"
        );
    }
    assert_eq!(
        code(checker.check(&jose_core::sign(&good, &signer).unwrap(), "app", &verifier).await),
        "ok"
    );
}

#[tokio::test]
async fn the_age_of_a_login_is_counted_when_it_is_checked() {
    let issuer = TestIssuer::new("app");
    let checker = IdTokenChecker::new("app", None).max_auth_age(Duration::ZERO);
    let login = NumericDate::now().as_unix();
    let token = issuer.token().typ("JWT").claim("auth_time", login).sign();
    jose_tests::process::wait_until("a second passes", || NumericDate::now().as_unix() > login);
    assert_fails(
        checker.check::<Claims>(&token, &issuer.issuers()).await,
        "invalid_claim",
        "long ago",
    );
}
