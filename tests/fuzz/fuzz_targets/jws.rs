#![no_main]

use jose_core::jws::Unverified;
use jose_fuzz::{Credulous, loggable};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some(jws) = loggable(Unverified::parse(text)) else { return };
    assert!((1..=16).contains(&jws.headers().count()));
    let (any, all) = (loggable(jws.verify(&Credulous)), loggable(jws.verify_all(&[&Credulous])));
    assert_eq!(any.map(|jws| jws.into_payload()), all.map(|jws| jws.into_payload()));
    assert!(
        loggable(jws.verify_detached(&Credulous, &b"payload"[..])).is_none() || jws.is_detached()
    );
});
