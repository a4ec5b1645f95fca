use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use jose_cache::TokenCache;
use jose_core::{Algorithm, Error, NumericDate, Policy, Verifier};
use jose_keys::{JwkSet, KeySet};
use jose_tests::{Pair, code, hs256, key, lenient};
use serde_json::{Value, json};

use crate::HEADER;

struct Counted(Box<dyn Verifier>, AtomicUsize);

impl Verifier for Counted {
    fn algorithm(&self) -> Algorithm {
        self.0.algorithm()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.1.fetch_add(1, SeqCst);
        self.0.verify(message, signature)
    }
}

#[test]
fn the_signature_is_checked_once_and_the_policy_each_time() {
    let (cache, inner) = (
        TokenCache::new(1 << 20),
        Counted(Pair::of(Algorithm::Hs256).verifier, AtomicUsize::new(0)),
    );
    let (key, token) = (cache.verifier(&inner), hs256(HEADER, r#"{"exp":10}"#));
    let at = |now, token: &str| {
        code(jose_core::verify::<Value>(
            token,
            &key,
            &Policy::new().clock(move || NumericDate::from_unix(now)),
        ))
    };
    assert_eq!([at(8, &token), at(9, &token), at(10, &token)], ["ok", "ok", "expired"]);
    assert_eq!(inner.1.load(SeqCst), 1);
    assert_eq!((cache.counters().hits, cache.counters().misses), (2, 1));

    let forged = jose_tests::hs256_with(b"other", HEADER, r#"{"exp":10}"#);
    assert_eq!(([at(8, &forged), at(8, &forged)], cache.len()), (["signature"; 2], 1));
}

#[test]
fn entries_belong_to_their_key_and_leave_with_it() {
    let cache = TokenCache::new(1 << 20);
    let set = |key: &jose_keys::Key| {
        let jwks = JwkSet::from_iter([key.public_key().unwrap().clone().with_key_id("k")]);
        KeySet::new(&jwks, &cache.backend(jose_backend_aws_lc::Backend))
    };
    let (ours, other) =
        (set(key(Algorithm::Es256)), set(&jose_keys::Key::generate(Algorithm::Es256).unwrap()));
    let token = jose_core::Token::new(json!({}))
        .with_key_id("k")
        .sign(&Pair::of(Algorithm::Es256).signer)
        .unwrap();
    assert_eq!(
        [&ours, &other].map(|keys| code(jose_core::verify::<Value>(
            token.as_str(),
            keys,
            &lenient()
        ))),
        ["ok", "signature"]
    );
    assert_eq!(cache.len(), 1);
    drop(ours);
    assert!(cache.is_empty());
}

#[test]
fn the_cache_is_bounded() {
    let cache = TokenCache::new(64 << 10);
    let key = cache.verifier(Pair::of(Algorithm::Hs256).verifier);
    for id in 0..1000 {
        jose_core::verify::<Value>(
            &hs256(HEADER, format!(r#"{{"id":"{id:0700}"}}"#)),
            &key,
            &lenient(),
        )
        .unwrap();
    }
    assert!((1..=64).contains(&cache.len()), "{}", cache.len());
}
