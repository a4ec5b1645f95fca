//! The input is a compact token, or a header and claims on two lines.

#![no_main]

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use jose_core::{Claims, NumericDate, Policy, dangerous};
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
