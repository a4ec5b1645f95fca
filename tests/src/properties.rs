//! Properties of several backends that hold one key.

use jose_core::{Algorithm, Family, Signer, Verifier};
use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed, TestRunner},
};
use serde_json::{Value, json};

use crate::{Pair, code, lenient};

/// Runs `test` on the same cases each time.
pub fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(7515),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap();
}

pub fn all(pairs: &[Pair]) {
    each_verifies_the_others(pairs);
    verdicts_agree_on_altered_tokens(pairs);
    chunking_makes_no_difference(pairs);
}

fn each_verifies_the_others(pairs: &[Pair]) {
    check(6, (btree_map("x[a-z]{0,8}", ".{0,40}", 0..6), any::<i64>()), |(members, number)| {
        let claims = json!({ "members": members, "number": number });
        let tokens: Vec<String> =
            pairs.iter().map(|pair| jose_core::sign(&claims, &pair.signer).unwrap()).collect();
        for (token, pair) in
            tokens.iter().flat_map(|token| pairs.iter().map(move |pair| (token, pair)))
        {
            assert_eq!(
                jose_core::verify::<Value>(token, &pair.verifier, &lenient()).unwrap(),
                claims
            );
        }
        if is_deterministic(pairs[0].signer.algorithm()) {
            assert!(tokens.iter().all(|token| *token == tokens[0]), "{tokens:?}");
        }
    });
}

fn verdicts_agree_on_altered_tokens(pairs: &[Pair]) {
    let token = jose_core::sign(&json!({ "sub": "alice" }), &pairs[0].signer).unwrap();
    let signature = Vec::from(pairs[0].signer.sign(b"message").unwrap());
    check(24, (any::<Index>(), "[A-Za-z0-9_=.+-]{0,2}", 1..=u8::MAX), |(at, text, flip)| {
        let (mut altered, mut forged) = (token.clone(), signature.clone());
        altered.replace_range(at.index(token.len())..=at.index(token.len()), &text);
        *at.get_mut(&mut forged) ^= flip;

        let verdicts: Vec<_> = pairs
            .iter()
            .map(|pair| code(jose_core::verify::<Value>(&altered, &pair.verifier, &lenient())))
            .collect();
        assert!(verdicts.iter().all(|verdict| *verdict == verdicts[0]), "{verdicts:?}");
        assert_eq!(verdicts[0] == "ok", altered == token);
        assert!(
            pairs.iter().all(|pair| code(pair.verifier.verify(b"message", &forged)) == "signature")
        );
    });
}

fn chunking_makes_no_difference(pairs: &[Pair]) {
    check(6, vec(vec(any::<u8>(), 0..200), 0..6), |pieces| {
        let message = pieces.concat();
        for pair in pairs {
            let (Some(mut signing), Some(mut verifying)) =
                (pair.signer.sign_stream().unwrap(), pair.verifier.verify_stream().unwrap())
            else {
                assert_eq!(pair.signer.algorithm().family().hash(), None);
                continue;
            };
            for piece in &pieces {
                signing.update(piece).unwrap();
                verifying.update(piece).unwrap();
            }
            let (streamed, whole) =
                (signing.finish().unwrap(), pair.signer.sign(&message).unwrap());
            verifying.finish(whole.as_bytes()).unwrap();
            pairs[0].verifier.verify(&message, streamed.as_bytes()).unwrap();
            assert!(
                !is_deterministic(pair.signer.algorithm())
                    || streamed.as_bytes() == whole.as_bytes()
            );
        }
    });
    // Through a JWS, keys that cannot stream are covered too, and so are reads that end inside a base64 group.
    check(3, vec(vec(any::<u8>(), 0..50), 0..6), |mut pieces| {
        pieces.push(vec![7; 50_000]);
        for pair in pairs {
            let empty: Box<dyn std::io::Read> = Box::new(std::io::empty());
            let reader = pieces
                .iter()
                .fold(empty, |reader, piece| Box::new(std::io::Read::chain(reader, &piece[..])));
            let detached =
                jose_core::jws::Builder::new().signer(&pair.signer).sign_detached(reader).unwrap();
            let attached = detached
                .to_compact()
                .unwrap()
                .replace("..", &format!(".{}.", crate::b64(pieces.concat())));
            jose_core::jws::Unverified::parse(&attached)
                .unwrap()
                .verify(&pairs[0].verifier)
                .unwrap();
        }
    });
}

fn is_deterministic(algorithm: Algorithm) -> bool {
    matches!(algorithm.family(), Family::Hmac(_) | Family::RsaPkcs1(_) | Family::Ed25519)
}
