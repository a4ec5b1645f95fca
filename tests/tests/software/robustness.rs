//! No input panics, and damage never turns one key or token into another.

use jose_core::{Algorithm, Curve, ErrorCode, Token, dangerous, ecdsa, jws};
use jose_keys::{JwkSet, Key, Secret};
use jose_tests::{Pair, b64, hs256, key, lenient, properties::check};
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
};
use serde_json::Value;

use crate::{HEADER, verify};

fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edit = (
        any::<Index>(),
        0..4_usize,
        vec(prop_oneof![any::<u8>(), select(&b"{}[]\",:.\\-=\n0"[..])], 0..4),
    );
    (select(samples), vec(edit, 1..4)).prop_map(|(mut bytes, edits)| {
        for (at, removed, inserted) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + removed), inserted);
        }
        bytes
    })
}

#[test]
fn signed_claims_are_accepted_only_if_they_are_a_json_object() {
    check(
        3000,
        damaged(vec![br#"{"exp":9e9,"aud":["a","\u00e9"],"iss":"i","x":{"y":[1,null]}}"#.into()]),
        |claims| {
            if let Ok(accepted) = verify(&hs256(HEADER, &claims), &lenient()) {
                assert!(
                    accepted.is_object()
                        && accepted == serde_json::from_slice::<Value>(&claims).unwrap()
                );
            }
        },
    );
}

/// A number among its members keeps a header from the short cut for plain strings.
#[test]
fn a_header_reads_the_same_with_and_without_the_short_cut() {
    let samples = [r#""alg":"HS256","kid":"é,}","typ":"JWT"}"#, r#""alg":"HS256","":"","a":"b"}"#];
    check(20_000, damaged(samples.map(Vec::from).into()), |rest| {
        let read = |start: &[u8]| {
            let text = format!("{}.e30.AA", b64([start, &rest[..]].concat()));
            let mut header = Token::parse(&text).map_err(|error| error.code())?.header().clone();
            header.remove("number");
            Ok::<_, ErrorCode>((header.to_json(), header.key_id().map(String::from)))
        };
        assert_eq!(read(b"{"), read(br#"{"number":0,"#));
    });
}

#[test]
fn a_header_has_the_members_that_its_json_has() {
    let samples = [
        r#"{"alg":"HS256","kid":"é,:}","typ":"JWT"}"#,
        r#"{"alg":"HS256","kid":"é,}","":""}"#,
        r#"{ "\u0061lg":"HS256", "":[1], "kid":"a\"\u00e9", "t\typ":null }"#,
    ];
    let compared = std::sync::atomic::AtomicUsize::new(0);
    check(20_000, damaged(samples.map(Vec::from).into()), |json| {
        let text = format!("{}.e30.AA", b64(&json));
        let (Ok(token), Ok(expected)) =
            (Token::parse(&text), serde_json::from_slice::<Value>(&json))
        else {
            return;
        };
        let header = token.header();
        assert_eq!(header.deserialize::<Value>().unwrap(), expected);
        assert_eq!(
            [header.algorithm(), header.key_id()],
            ["alg", "kid"].map(|name| expected[name].as_str())
        );
        compared.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    });
    // A parser that refused everything would pass the rest.
    let compared = compared.into_inner();
    assert!(compared > 200, "only {compared} headers were accepted");
}

#[test]
fn a_damaged_jws_yields_its_own_payload_or_none() {
    let pair = Pair::of(Algorithm::Hs256);
    let signed = jws::Builder::new().signer(&pair.signer).sign(b"{}").unwrap();
    let samples =
        [signed.to_compact().unwrap(), signed.to_flattened().unwrap(), signed.to_general()];
    check(3000, damaged(samples.map(String::into_bytes).into()), |bytes| {
        let text = String::from_utf8_lossy(&bytes);
        _ = dangerous::decode_unverified(&text).map(|token| token.untrusted_claims::<Value>());
        assert!(
            jws::Unverified::parse(&text)
                .and_then(|jws| jws.verify(&pair.verifier))
                .map_or(true, |jws| jws.payload() == b"{}")
        );
    });
}

#[test]
fn a_damaged_private_key_is_refused_or_unchanged() {
    let Key::Private(original) = key(Algorithm::Es256) else { panic!() };
    let pem = original.to_private_pem().unwrap();
    let der = openssl::pkey::PKey::private_key_from_pem(pem.expose())
        .unwrap()
        .private_key_to_der()
        .unwrap();
    check(
        3000,
        damaged(vec![pem.expose().into(), der, original.to_private_jwk().expose().into()]),
        |bytes| {
            _ = (
                JwkSet::parse(&bytes),
                Secret::new(&bytes),
                ecdsa::der_to_jose(Curve::P256, &bytes),
            );
            if let Ok(Key::Private(key)) = Key::parse(&bytes) {
                assert_eq!(key.public_key().parts(), original.public_key().parts());
            }
        },
    );
}
