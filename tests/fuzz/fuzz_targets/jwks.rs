#![no_main]

use jose_core::{Header, VerifierStore};
use jose_fuzz::{BACKENDS, loggable};
use jose_keys::{JwkSet, KeySet};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(jwks) = loggable(JwkSet::parse(bytes)) else { return };
    let published = JwkSet::parse_published(jwks.to_json(), &Default::default()).unwrap();
    assert!(published.skipped().is_empty() && published.to_json() == jwks.to_json());

    let keys = KeySet::new(&jwks, BACKENDS[0]);
    for skipped in keys.skipped() {
        let mut header = Header::new();
        header.set_key_id(skipped.key_id().unwrap_or_default());
        loggable(keys.verifier(&header));
    }
});
