use std::{
    collections::BTreeMap,
    io::{self, Read},
};

use jose_core::{
    Algorithm::*,
    Header, Verifier,
    jws::{Builder, Headers, Options, Unverified},
};
use jose_tests::{
    BACKENDS, Pair, SECRET, allocations::measure, assert_fails, b64, code, hmac, key, lenient,
};
use serde_json::{Value, json};

fn header(name: &str, value: Value) -> Header {
    let mut header = Header::new();
    header.set(name, &value).unwrap();
    header
}

/// A flattened JWS that is correctly signed over exactly these parts.
fn flattened(protected: Option<Value>, unprotected: Value, payload: &str) -> String {
    let protected = protected.map(|header| b64(header.to_string()));
    let signature = b64(hmac(SECRET, &format!("{}.{payload}", protected.as_deref().unwrap_or(""))));
    json!({ "protected": protected, "header": unprotected, "payload": payload, "signature": signature }).to_string()
}

#[test]
fn every_form_round_trips() {
    let pair = Pair::of(Es256);
    for (builder, payload) in [
        (Builder::new(), &b"\0\xff"[..]),
        (Builder::new(), b""),
        (Builder::new().unencoded(), "é \"$\"\n".as_bytes()),
    ] {
        let builder = builder.signer(&pair.signer);
        let forms = |signed: jose_core::jws::Signed| {
            [signed.to_compact().unwrap(), signed.to_flattened().unwrap(), signed.to_general()]
        };
        for text in forms(builder.sign(payload).unwrap()) {
            assert_eq!(
                Unverified::parse(&text).unwrap().verify(&pair.verifier).unwrap().payload(),
                payload
            );
        }
        for text in forms(builder.sign_detached(payload).unwrap()) {
            let jws = Unverified::parse(&text).unwrap();
            assert_eq!(
                [payload, b"other"].map(|bytes| code(jws.verify_detached(&pair.verifier, bytes))),
                ["ok", "signature"]
            );
        }
    }
}

#[test]
fn the_unencoded_example_of_rfc_7797() {
    let jwk = r#"{"kty":"oct","k":"AyM1SysPpbyDfgZld3umj1qzKObwVMkoqQ-EstJQLr_T-1qS0gZH75aKtMN3Yj0iPS4hcgUuTwjAzZr1Z9CAow"}"#;
    let pair = Pair::new(BACKENDS[0], &jose_keys::Key::parse(jwk).unwrap(), Hs256);
    let builder = Builder::new().unencoded().signer(&pair.signer);
    let expected = "eyJhbGciOiJIUzI1NiIsImI2NCI6ZmFsc2UsImNyaXQiOlsiYjY0Il19..A5dxf2s96_n5FLueVuW1Z_vh161FwXZC4YLPff6dmDY";
    assert_eq!(builder.sign_detached(&b"$.02"[..]).unwrap().to_compact().unwrap(), expected);
    assert_fails(builder.sign(b"$.02").unwrap().to_compact(), "usage", "dot");
}

#[test]
fn any_one_or_all_of_several_backends() {
    let [a, b, absent] = [(0, Es256), (1, EdDsa), (2, Hs256)]
        .map(|(at, algorithm)| Pair::new(BACKENDS[at], key(algorithm), algorithm));
    let named = Headers::new().unprotected(header("kid", json!("b")));
    let signed = Builder::new()
        .signer(&a.signer)
        .signer_with(&b.signer, named)
        .signer(&a.signer)
        .sign(b"x")
        .unwrap();
    assert_eq!([code(signed.to_compact()), code(signed.to_flattened())], ["usage"; 2]);
    let text = signed.to_general();
    let jws = Unverified::parse(&text).unwrap();

    let verified = jws.verify(&BTreeMap::from([("b", &b.verifier)])).unwrap();
    let held: Vec<_> = verified
        .signatures()
        .iter()
        .map(|held| (held.index(), held.unprotected().key_id(), held.protected().key_id()))
        .collect();
    assert_eq!(held, [(1, Some("b"), None)]);
    assert_eq!(jws.verify_all(&[&a.verifier, &b.verifier]).unwrap().signatures().len(), 3);
    assert_eq!(
        [
            code(jws.verify(&absent.verifier)),
            code(jws.verify_all(&[&a.verifier, &absent.verifier]))
        ],
        ["algorithm"; 2]
    );
    assert_eq!(code(jws.verify_all(&[])), "usage");
}

#[test]
fn a_repeated_signature_does_not_stand_in_for_another_key() {
    let (a, b) =
        (Pair::of(Es256), Pair::new(BACKENDS[0], &jose_keys::Key::generate(Es256).unwrap(), Es256));
    let text = Builder::new()
        .signer(&a.signer)
        .signer(&a.signer)
        .sign_detached(&b"x"[..])
        .unwrap()
        .to_general();
    let keys: [&dyn Verifier; 2] = [&a.verifier, &b.verifier];
    assert_eq!(
        code(Unverified::parse(&text).unwrap().verify_all_detached(&keys, &b"x"[..])),
        "signature"
    );
}

#[test]
fn headers_follow_the_rules() {
    let (alg, verifier) = (|| Some(json!({ "alg": "HS256" })), Pair::of(Hs256).verifier);
    for (protected, unprotected, expected) in [
        (None, json!({ "alg": "HS256" }), "ok"),
        (None, json!({ "alg": "none" }), "algorithm"),
        (None, json!({}), "malformed"),
        (alg(), json!({ "alg": "HS256" }), "malformed"),
        (alg(), json!({ "crit": ["x"], "x": 1 }), "malformed"),
        (alg(), json!({ "b64": false }), "malformed"),
        (Some(json!({ "alg": "HS256", "b64": false })), json!({}), "critical"),
        (Some(json!({ "alg": "HS256", "b64": "no", "crit": ["b64"] })), json!({}), "malformed"),
        (Some(json!({ "alg": "HS256", "crit": ["y"], "y": 1 })), json!({}), "critical"),
        (Some(json!({ "alg": "HS256", "crit": ["x"], "x": 1 })), json!({}), "ok"),
    ] {
        let text = flattened(protected, unprotected, "eA");
        assert_eq!(
            code(
                Unverified::parse_with(&text, &Options::new().critical("x"))
                    .and_then(|jws| jws.verify(&verifier))
            ),
            expected,
            "{text}"
        );
    }
    let signer = Pair::of(Hs256).signer;
    let both = Headers::new().protected(header("x", json!(1))).unprotected(header("x", json!(1)));
    assert_eq!(
        [code(Builder::new().signer_with(&signer, both).sign(b"")), code(Builder::new().sign(b""))],
        ["usage"; 2]
    );
}

#[test]
fn muddled_json_is_malformed() {
    let good = flattened(Some(json!({ "alg": "HS256" })), json!({}), "eA");
    let unencoded =
        flattened(Some(json!({ "alg": "HS256", "b64": false, "crit": ["b64"] })), json!({}), "eA");
    for text in [
        good.replacen('{', r#"{"payload":"eQ","#, 1),
        good.replacen('{', &format!(r#"{{"signatures":[{good}],"#), 1),
        format!(r#"{{"payload":"eA","signatures":[{good},{unencoded}]}}"#),
        r#"{"payload":"eA","signatures":[]}"#.into(),
    ] {
        assert_eq!(code(Unverified::parse(&text)), "malformed", "{text}");
    }
    assert_eq!(
        code(
            Unverified::parse(&good).unwrap().verify_detached(&Pair::of(Hs256).verifier, &b"x"[..])
        ),
        "malformed"
    );
    assert_eq!(code(crate::verify(&good, &lenient())), "malformed");
}

#[test]
fn a_read_error_is_never_a_signature() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("bad sector"))
        }
    }
    let pair = Pair::of(Es256);
    let builder = Builder::new().signer(&pair.signer);
    assert_fails(builder.sign_detached(b"part".chain(Broken)), "io", "bad sector");
    let text = builder.sign_detached(&b"part"[..]).unwrap().to_compact().unwrap();
    assert_fails(
        Unverified::parse(&text).unwrap().verify_detached(&pair.verifier, b"part".chain(Broken)),
        "io",
        "bad sector",
    );
}

#[test]
fn streaming_allocates_the_same_for_any_length() {
    for pair in BACKENDS.map(|backend| Pair::new(backend, key(Hs256), Hs256)) {
        let bytes = |len: u64| {
            measure(|| {
                Builder::new().signer(&pair.signer).sign_detached(io::repeat(1).take(len)).unwrap()
            })
            .bytes
        };
        assert_eq!(bytes(4 << 20), bytes(1 << 20));
    }
}
