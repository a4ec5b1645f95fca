//! The input is a compact token, or a header and claims on two lines.

#![no_main]

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jose_core::{Claims, NumericDate, Policy, Token, dangerous};
use jose_fuzz::{Credulous, loggable};
use serde_json::{Value, value::RawValue};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let encode = |(header, claims)| {
        [header, claims, ""].map(|part: &str| URL_SAFE_NO_PAD.encode(part)).join(".")
    };
    let token = text.split_once('\n').map_or(text.into(), encode);
    loggable(
        dangerous::decode_unverified(&token)
            .and_then(|token| token.untrusted_header().deserialize::<Value>()),
    );

    let policy = Policy::new()
        .issuer("i")
        .audience("a")
        .require("x")
        .critical("x")
        .allow_padding()
        .clock(|| NumericDate::from_unix(1000));
    let typed = loggable(jose_core::verify::<Claims<Value>>(&token, &Credulous, &policy));
    // `Value` takes the one-pass path and `RawValue` the other, and they must agree.
    let one_pass = loggable(jose_core::verify::<Value>(&token, &Credulous, &policy));
    let two_passes = loggable(jose_core::verify::<Box<RawValue>>(&token, &Credulous, &policy));
    let borrowed = Token::parse_with(&token, &policy)
        .and_then(|token| token.verify(&Credulous)?.validate_borrowed::<Value>(&policy));
    assert_eq!(loggable(borrowed), one_pass);
    check_decoding(&token);
    assert!(typed.is_none() || two_passes.is_some());
    if let Some(claims) = one_pass {
        assert!(two_passes.is_some() && claims["iss"] == "i" && !claims["x"].is_null());
        assert!(
            claims["exp"].as_f64().unwrap() >= 1000.0
                && claims["nbf"].as_f64().is_none_or(|nbf| nbf <= 1000.001)
        );
        assert!(claims["aud"] == "a" || claims["aud"].as_array().unwrap().contains(&"a".into()));
    }
});

/// Short tokens are decoded in one pass, and short headers take a fast path. The `base64` crate and
/// `serde_json`, on their own, must see the same.
fn check_decoding(token: &str) {
    let Ok(decoded) = dangerous::decode_unverified(token) else { return };
    let parts: Vec<Vec<u8>> = token
        .split('.')
        .map(|part| URL_SAFE_NO_PAD.decode(part.trim_end_matches('=')).unwrap())
        .collect();
    assert!(parts.len() == 3 && decoded.untrusted_payload() == parts[1]);

    let header = decoded.untrusted_header();
    let Ok(Value::Object(members)) = serde_json::from_slice(&parts[0]) else { return };
    assert_eq!(header.names().count(), members.len());
    for name in ["alg", "kid", "typ", "cty", "crit", "b64", "enc", "zip", "x"] {
        let expected = members.get(name).filter(|value| !value.is_null());
        assert_eq!(header.get::<Value>(name).unwrap().as_ref(), expected);
    }
}
