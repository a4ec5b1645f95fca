//! What every backend must do, with any key of any algorithm.

use std::thread;

use jose_core::{Algorithm, Curve, Family, Signer, Token, Verifier, ecdsa, jws};
use serde_json::{Value, json};

use crate::{Pair, b64, backends_for, code, lenient, unb64};

macro_rules! checks {
    ($($check:ident),*) => {
        /// Runs every check.
        pub fn all(pair: &Pair) {
            $($check(pair);)*
        }

        /// Makes each check a test, run on the pair that `$pair` gives for each of `$algorithms`.
        #[macro_export]
        macro_rules! conformance_tests {
            ($algorithms:expr, $pair:expr) => {$(
                #[test]
                fn $check() {
                    for &algorithm in $algorithms {
                        println!("{algorithm}");
                        $crate::conformance::$check(&$pair(algorithm));
                    }
                }
            )*};
        }
    };
}

checks!(
    tokens_round_trip,
    software_agrees,
    altered_messages_and_signatures_fail,
    signatures_of_the_wrong_length_or_range_fail,
    the_header_cannot_choose_the_algorithm,
    ecdsa_is_fixed_width_with_either_s,
    streams_agree_with_whole_messages,
    one_key_serves_many_threads
);

pub fn tokens_round_trip(pair: &Pair) {
    let claims = json!({ "sub": "zoë-日本", "id": u64::MAX, "nested": [{ "a": null }] });
    let jwt = jose_core::sign(&claims, &pair.signer).unwrap();
    assert_eq!(
        Token::parse(&jwt).unwrap().header().algorithm(),
        Some(pair.signer.algorithm().name())
    );
    assert_eq!(jose_core::verify::<Value>(&jwt, &pair.verifier, &lenient()).unwrap(), claims);
}

pub fn software_agrees(pair: &Pair) {
    let signature = pair.signer.sign(b"message").unwrap();
    for (key, backend) in pair.reference.iter().flat_map(|key| {
        backends_for(pair.signer.algorithm()).into_iter().map(move |backend| (key, backend))
    }) {
        let verifier =
            jose_keys::backend::VerifyingKey::with_backend(backend, key, pair.signer.algorithm())
                .unwrap();
        verifier.verify(b"message", signature.as_bytes()).unwrap();
    }
}

pub fn altered_messages_and_signatures_fail(pair: &Pair) {
    let good = Vec::from(pair.signer.sign(b"message").unwrap());
    assert_eq!(code(pair.verifier.verify(b"messagf", &good)), "signature");
    for at in [0, good.len() / 2, good.len() - 1] {
        let mut bad = good.clone();
        bad[at] ^= 1;
        assert_eq!(code(pair.verifier.verify(b"message", &bad)), "signature");
    }
    pair.verifier.verify(b"message", &good).unwrap();
}

pub fn signatures_of_the_wrong_length_or_range_fail(pair: &Pair) {
    let good = Vec::from(pair.signer.sign(b"message").unwrap());
    let len = good.len();
    let resized = [
        vec![],
        good[..len / 2].into(),
        good[..len - 1].into(),
        [&good[..], &[0]].concat(),
        [&[0], &good[..]].concat(),
    ];
    for bad in resized.into_iter().chain([vec![0; len], vec![0xff; len]]) {
        assert_eq!(code(pair.verifier.verify(b"message", &bad)), "signature", "{bad:?}");
    }
}

pub fn the_header_cannot_choose_the_algorithm(pair: &Pair) {
    let own = pair.signer.algorithm();
    let other = if own == Algorithm::Rs256 { "PS256" } else { "RS256" };
    for name in ["none", other, &own.name().to_lowercase()] {
        let input = format!("{}.{}", b64(json!({ "alg": name }).to_string()), b64("{}"));
        let jwt = format!("{input}.{}", b64(pair.signer.sign(input.as_bytes()).unwrap()));
        assert_eq!(code(jose_core::verify::<Value>(&jwt, &pair.verifier, &lenient())), "algorithm");
    }
}

pub fn ecdsa_is_fixed_width_with_either_s(pair: &Pair) {
    use openssl::{bn::BigNum, bn::BigNumContext, ec::EcGroup, nid::Nid};

    let Family::Ecdsa(curve) = pair.signer.algorithm().family() else { return };
    let nid = match curve {
        Curve::P256 => Nid::X9_62_PRIME256V1,
        Curve::P384 => Nid::SECP384R1,
        Curve::P521 => Nid::SECP521R1,
        _ => Nid::SECP256K1,
    };
    let mut order = BigNum::new().unwrap();
    EcGroup::from_curve_name(nid)
        .unwrap()
        .order(&mut order, &mut BigNumContext::new().unwrap())
        .unwrap();
    for message in 0..10 {
        let signature = Vec::from(pair.signer.sign(&[message]).unwrap());
        assert_eq!(signature.len(), 2 * curve.field_len());
        let (r, s) = signature.split_at(curve.field_len());
        let (s, negated) =
            (BigNum::from_slice(s).unwrap(), &order - &BigNum::from_slice(s).unwrap());
        assert!(curve != Curve::Secp256k1 || s < negated, "ES256K must sign with a low s");

        pair.verifier
            .verify(&[message], &[r, &negated.to_vec_padded(r.len() as i32).unwrap()].concat())
            .unwrap();
        assert_eq!(
            code(pair.verifier.verify(&[message], &ecdsa::jose_to_der(curve, &signature).unwrap())),
            "signature"
        );
    }
}

pub fn streams_agree_with_whole_messages(pair: &Pair) {
    // Short, as some tokens demand; the properties have a long one.
    let payload = vec![7; 601];
    let detached = jws::Builder::new()
        .signer(&pair.signer)
        .sign_detached(&payload[..])
        .unwrap()
        .to_compact()
        .unwrap();
    let (header, signature) = detached.split_once("..").unwrap();
    pair.verifier
        .verify(format!("{header}.{}", b64(&payload)).as_bytes(), &unb64(signature))
        .unwrap();

    let jws = jws::Unverified::parse(&detached).unwrap();
    jws.verify_detached(&pair.verifier, &payload[..]).unwrap();
    assert_eq!(code(jws.verify_detached(&pair.verifier, &payload[1..])), "signature");
    match (pair.signer.algorithm().family(), pair.signer.sign_stream().unwrap().is_some()) {
        // Some backends can stream it.
        (Family::MlDsa(_), _) => {}
        (family, streams) => assert_eq!(streams, family != Family::Ed25519),
    }
}

pub fn one_key_serves_many_threads(pair: &Pair) {
    thread::scope(|scope| {
        for id in 0..4 {
            scope.spawn(move || {
                for round in 0..2 {
                    let signature = pair.signer.sign(&[id, round]).unwrap();
                    pair.verifier.verify(&[id, round], signature.as_bytes()).unwrap();
                }
            });
        }
    });
}
