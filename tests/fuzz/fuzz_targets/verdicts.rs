//! The input is an algorithm, a change of length, a place, and bytes to write over a good signature.

#![no_main]

use std::sync::LazyLock;

use jose_core::{Algorithm, Family, Signer, Verifier};
use jose_fuzz::BACKENDS;
use jose_keys::{
    Key,
    backend::{Backend, SigningKey, VerifyingKey},
};

type Case = (Vec<u8>, [VerifyingKey<dyn Backend>; 3]);

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let rsa = Key::parse(openssl::rsa::Rsa::generate(2048).unwrap().private_key_to_der().unwrap())
        .unwrap();
    let case = |&algorithm: &Algorithm| {
        let key = if rsa.fits(algorithm) { rsa.clone() } else { Key::generate(algorithm).unwrap() };
        let signature = SigningKey::with_backend(BACKENDS[2], &key, algorithm)
            .unwrap()
            .sign(b"message")
            .unwrap();
        (
            signature.into(),
            BACKENDS.map(|backend| VerifyingKey::with_backend(backend, &key, algorithm).unwrap()),
        )
    };
    // Before 3.5, OpenSSL has no ML-DSA.
    Algorithm::ALL.iter().filter(|it| !matches!(it.family(), Family::MlDsa(_))).map(case).collect()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [algorithm, growth, place, patch @ ..] = bytes else { return };
    let (good, verifiers) = &CASES[usize::from(*algorithm) % CASES.len()];
    let mut signature = good.clone();
    signature.iter_mut().skip(usize::from(*place)).zip(patch).for_each(|(byte, new)| *byte = *new);
    signature.resize(good.len().saturating_add_signed(isize::from(*growth as i8) / 32), 0);

    let verdicts = verifiers
        .each_ref()
        .map(|verifier| verifier.verify(b"message", &signature).map_err(|error| error.code()));
    assert_eq!(verdicts, [verdicts[0]; 3]);
    assert_eq!(verdicts[0].is_ok(), signature == *good);
});
