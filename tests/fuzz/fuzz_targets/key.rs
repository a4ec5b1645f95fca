#![no_main]

use jose_fuzz::{BACKENDS, loggable};
use jose_keys::{Key, KeyOptions, PublicKey, Secret, backend::VerifyingKey};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(key) = loggable(Key::parse_with(bytes, &KeyOptions::new().passphrase("fuzz"))) else {
        return;
    };
    let Some(public) = key.public_key() else { return };
    assert!(Secret::new(bytes).is_err(), "a key pair was taken for a secret");
    for written in [public.to_jwk(), public.to_pem().unwrap()] {
        assert_eq!(PublicKey::parse(written).unwrap().parts(), public.parts());
    }
    let verdicts = BACKENDS
        .map(|backend| VerifyingKey::with_backend(backend, &key, key.default_algorithm()).is_ok());
    assert_eq!(verdicts, [verdicts[0]; 3]);
});
