use std::time::Duration;

use jose_core::{NumericDate, Policy};
use jose_tests::{assert_fails, code, hs256};

use crate::{HEADER, verify};

/// At the time 1000, with `exp` optional.
fn policy() -> Policy {
    Policy::new().allow_missing_expiry().clock(|| NumericDate::from_unix(1000))
}

#[track_caller]
fn expect(policy: Policy, cases: &[(&str, &str)]) {
    for (claims, expected) in cases {
        assert_eq!(code(verify(&hs256(HEADER, claims), &policy)), *expected, "{claims}");
    }
}

#[test]
fn expiry_is_required_by_default() {
    expect(
        Policy::new(),
        &[
            ("{}", "missing_claim"),
            (r#"{"exp":null}"#, "missing_claim"),
            (r#"{"exp":1}"#, "expired"),
            (r#"{"exp":9e9}"#, "ok"),
        ],
    );
}

#[test]
fn times_are_any_finite_number() {
    expect(
        policy(),
        &[
            (r#"{"exp":1000}"#, "expired"),
            (r#"{"exp":1000.5}"#, "ok"),
            (r#"{"exp":1.001E3}"#, "ok"),
            (r#"{"exp":-1e300}"#, "expired"),
            (r#"{"exp":18446744073709551616}"#, "ok"),
            (r#"{"exp":1e999}"#, "invalid_claim"),
            (r#"{"exp":"2000"}"#, "invalid_claim"),
            (r#"{"nbf":1000}"#, "ok"),
            (r#"{"nbf":1001}"#, "not_yet_valid"),
            (r#"{"nbf":[]}"#, "invalid_claim"),
            (r#"{"iat":5000}"#, "ok"),
            (r#"{"iat":true}"#, "invalid_claim"),
        ],
    );
}

#[test]
fn leeway_works_both_ways_and_cannot_overflow() {
    expect(
        policy().leeway(Duration::from_secs(30)),
        &[
            (r#"{"exp":971}"#, "ok"),
            (r#"{"exp":970}"#, "expired"),
            (r#"{"nbf":1030}"#, "ok"),
            (r#"{"nbf":1031}"#, "not_yet_valid"),
        ],
    );
    expect(
        policy().leeway(Duration::MAX).max_age(Duration::MAX),
        &[(r#"{"exp":9223372036854775807,"iat":0}"#, "ok")],
    );
}

#[test]
fn max_age_needs_a_plausible_iat() {
    expect(
        policy().max_age(Duration::from_secs(60)),
        &[
            (r#"{"iat":940}"#, "ok"),
            (r#"{"iat":939}"#, "too_old"),
            (r#"{"iat":1005}"#, "ok"),
            (r#"{"iat":1000000}"#, "not_yet_valid"),
            ("{}", "missing_claim"),
        ],
    );
}

#[test]
fn issuer_and_subject_match_exactly() {
    expect(
        policy().issuer("a/b").issuer_matching(|iss| iss.starts_with("tenant-")),
        &[
            (r#"{"iss":"a\/b"}"#, "ok"),
            (r#"{"iss":"tenant-7"}"#, "ok"),
            (r#"{"iss":"A/b"}"#, "issuer"),
            (r#"{"iss":["a/b"]}"#, "issuer"),
            (r#"{"iss":null}"#, "missing_claim"),
            (r#"{"x":{"iss":"a/b"}}"#, "missing_claim"),
        ],
    );
    expect(
        policy().subject("42"),
        &[(r#"{"sub":"42"}"#, "ok"), (r#"{"sub":42}"#, "subject"), ("{}", "missing_claim")],
    );
    expect(
        policy().subject_matching(str::is_empty),
        &[(r#"{"sub":""}"#, "ok"), (r#"{"sub":"a"}"#, "subject")],
    );
    expect(policy(), &[(r#"{"sub":42,"iss":{}}"#, "ok")]);
    assert_fails(
        verify(&hs256(HEADER, r#"{"iss":"b"}"#), &policy().issuer("a")),
        "issuer",
        r#"`iss` is "b"; expected "a""#,
    );
}

#[test]
fn an_audience_must_be_ours() {
    expect(
        policy(),
        &[(r#"{"aud":"a"}"#, "audience"), (r#"{"aud":[]}"#, "audience"), (r#"{"aud":null}"#, "ok")],
    );
    expect(
        policy().audience("a").audience("b"),
        &[
            (r#"{"aud":"b"}"#, "ok"),
            (r#"{"aud":["z","a"]}"#, "ok"),
            (r#"{"aud":["z"]}"#, "audience"),
            (r#"{"aud":["a",1]}"#, "invalid_claim"),
            ("{}", "missing_claim"),
        ],
    );
    expect(
        policy().any_audience(),
        &[(r#"{"aud":"z"}"#, "ok"), ("{}", "ok"), (r#"{"aud":1}"#, "invalid_claim")],
    );
}

#[test]
fn typ_ignores_case_and_the_application_prefix() {
    for policy in [policy().typ("Application/at+JWT"), policy().typ_matching(|typ| typ == "at+jwt")]
    {
        for (typ, expected) in [
            (r#""AT+jwt""#, "ok"),
            (r#""application/at+jwt""#, "ok"),
            (r#""JWT""#, "type"),
            ("null", "type"),
        ] {
            assert_eq!(
                code(verify(&hs256(&format!(r#"{{"alg":"HS256","typ":{typ}}}"#), "{}"), &policy)),
                expected
            );
        }
    }
}

#[test]
fn claims_can_be_required_by_name() {
    expect(
        policy().require("x").require("jti").require("x"),
        &[
            (r#"{"x":false,"jti":"1"}"#, "ok"),
            (r#"{"x":null,"jti":"1"}"#, "missing_claim"),
            (r#"{"x":1}"#, "missing_claim"),
        ],
    );
}

#[test]
fn a_repeated_registered_claim_is_malformed() {
    expect(
        policy(),
        &[
            (r#"{"exp":1,"exp":2000}"#, "malformed"),
            (r#"{"exp":null,"\u0065xp":2000}"#, "malformed"),
            (r#"{"jti":"a","jti":"a"}"#, "malformed"),
            (r#"{"x":1,"x":2}"#, "ok"),
            ("[]", "malformed"),
            ("{}{}", "malformed"),
        ],
    );
}
