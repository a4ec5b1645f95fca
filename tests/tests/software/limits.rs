//! Each limit, at its edge and far above it. A refusal must come before the memory is spent.

use std::io::{self, Read};

use jose_core::{Algorithm, Error, Limits, jws};
use jose_keys::{JwkSet, Key, KeyOptions};
use jose_tests::{Pair, allocations::measure, assert_fails, b64, code, hs256, key, lenient};
use serde::de::IgnoredAny;
use serde_json::json;

use crate::{HEADER, verify};

#[track_caller]
fn refuses_within<T>(bytes: usize, expected: &str, work: impl FnOnce() -> Result<T, Error>) {
    let used = measure(|| assert_eq!(code(work()), expected));
    assert!(used.bytes < bytes, "{used:?}");
}

fn limits(change: impl FnOnce(&mut Limits)) -> Limits {
    let mut limits = Limits::default();
    change(&mut limits);
    limits
}

#[test]
fn token_size() {
    let sized = |len: usize| hs256(HEADER, format!("{{}}{}", " ".repeat((len - 65) * 3 / 4 - 2)));
    let (at, above, far) = (sized(256 << 10), sized((256 << 10) + 1), "a".repeat(64 << 20));
    assert_eq!((at.len(), above.len()), (256 << 10, (256 << 10) + 1));
    assert_eq!([&at, &above].map(|token| code(verify(token, &lenient()))), ["ok", "too_large"]);
    assert_eq!(
        code(verify(&above, &lenient().limits(limits(|limits| limits.token_bytes = 1 << 20)))),
        "ok"
    );
    let verified =
        jose_core::Token::parse(&at).unwrap().verify(&Pair::of(Algorithm::Hs256).verifier).unwrap();
    assert_eq!(
        code(
            verified.validate::<IgnoredAny>(
                &lenient().limits(limits(|limits| limits.token_bytes = 1024))
            )
        ),
        "too_large"
    );
    refuses_within(1024, "too_large", || jose_core::Token::parse(&far));
    refuses_within(1024, "too_large", || jws::Unverified::parse(&far));
}

#[test]
fn json_depth_counts_skipped_values_and_not_strings() {
    let nested = |depth: usize| {
        format!(r#"{{"alg":"HS256","x":{}{}}}"#, "[".repeat(depth - 1), "]".repeat(depth - 1))
    };
    let verifier = Pair::of(Algorithm::Hs256).verifier;
    for (depth, expected) in [(128, "ok"), (129, "too_large"), (90_000, "too_large")] {
        assert_eq!(code(verify(&hs256(&nested(depth), "{}"), &lenient())), expected);
        assert_eq!(code(verify(&hs256(HEADER, nested(depth)), &lenient())), expected);
        assert_eq!(
            code(jose_core::verify::<IgnoredAny>(
                &hs256(HEADER, nested(depth)),
                &verifier,
                &lenient()
            )),
            expected
        );
    }
    assert_eq!(
        code(verify(&hs256(HEADER, json!({ "a": "\\\"[".repeat(500) }).to_string()), &lenient())),
        "ok"
    );
    assert_eq!(
        code(verify(
            &hs256(HEADER, nested(200)),
            &lenient().limits(limits(|limits| limits.json_depth = 200))
        )),
        "ok"
    );
    assert_fails(JwkSet::parse(nested(129)), "key", "deeper");
}

#[test]
fn key_file_and_jwks_size() {
    let jwk = key(Algorithm::Es256).public_key().unwrap().to_jwk();
    let sized = |len: usize| format!("{jwk}{}", " ".repeat(len - jwk.len()));
    let (at, above, far) = (sized(1 << 20), sized((1 << 20) + 1), sized(64 << 20));
    assert_eq!([&at, &above].map(|text| code(Key::parse(text))), ["ok", "key"]);
    assert_eq!([&at, &above].map(|text| code(JwkSet::parse(text))), ["ok", "key"]);
    refuses_within(1024, "key", || Key::parse(&far));
    refuses_within(1024, "key", || JwkSet::parse(&far));
}

#[test]
fn rsa_size() {
    let jwk = |first: u8, bytes: usize| {
        json!({ "kty": "RSA", "e": "AQAB", "n": b64([vec![first], vec![0xff; bytes - 1]].concat()) }).to_string()
    };
    let (at, above, far) = (jwk(0xff, 1024), jwk(1, 1025), jwk(0xff, 700_000));
    assert_eq!(code(Key::parse(at)), "ok");
    assert_fails(Key::parse(&above), "key", "8193");
    assert_eq!(
        code(Key::parse_with(
            &above,
            &KeyOptions::new().limits(limits(|limits| limits.rsa_bits = 9000))
        )),
        "ok"
    );
    refuses_within(8 << 20, "key", || Key::parse(&far));
}

#[test]
fn signatures_in_one_jws() {
    let entry = json!({ "protected": b64(HEADER), "signature": "" });
    let [at, above, far] = [16, 17, 4000]
        .map(|count| json!({ "payload": "", "signatures": vec![&entry; count] }).to_string());
    assert_eq!([&at, &above].map(|text| code(jws::Unverified::parse(text))), ["ok", "too_large"]);
    refuses_within(8192, "too_large", || jws::Unverified::parse(&far));
}

#[test]
fn ed25519_buffers_only_up_to_its_limit() {
    let (pair, small) =
        (Pair::of(Algorithm::EdDsa), limits(|limits| limits.buffered_bytes = 100_000));
    let builder = jws::Builder::new().unencoded().signer(&pair.signer).limits(small);
    let signed = builder.sign_detached(io::repeat(0).take(99_000)).unwrap().to_compact().unwrap();
    assert_fails(builder.sign_detached(io::repeat(0).take(100_000)), "too_large", "ES256");
    refuses_within(1 << 20, "too_large", || builder.sign_detached(io::repeat(0)));
    assert_eq!(
        code(builder.signer(&pair.signer).sign_detached(io::repeat(0).take(60_000))),
        "too_large"
    );
    let jws = jws::Unverified::parse_with(&signed, &jws::Options::new().limits(small)).unwrap();
    refuses_within(1 << 20, "too_large", || jws.verify_detached(&pair.verifier, io::repeat(0)));
}
