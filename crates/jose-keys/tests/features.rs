//! What a build without a feature says. `cargo xtask test` runs this with none.

#![cfg(not(feature = "ml-dsa"))]

#[test]
fn an_ml_dsa_key_in_a_set_is_skipped_with_the_features_name() {
    let key =
        format!(r#"{{"kty":"AKP","alg":"ML-DSA-44","kid":"pq","pub":"{}"}}"#, "A".repeat(1750));
    let set = jose_keys::JwkSet::parse(format!(r#"{{"keys":[{key}]}}"#)).unwrap();
    assert!(set.keys().is_empty() && set.skipped()[0].key_id() == Some("pq"));
    assert!(set.skipped()[0].reason().message().contains("feature `ml-dsa`"));
}
