use jose_core::{Algorithm, Signer, Verifier};
use jose_keys::{
    Key, KeyOptions,
    backend::{SigningKey, VerifyingKey},
};
use jose_tests::{BACKENDS, Pair, backends_for, code, conformance_tests, key, properties};
use openssl::{hash::MessageDigest, pkey::PKey, rsa};

macro_rules! suites {
    ($($name:ident: $backend:path, $algorithms:expr;)*) => {$(
        mod $name {
            super::conformance_tests!($algorithms, |algorithm| super::Pair::new(&$backend, super::key(algorithm), algorithm));
        }
    )*};
}

suites! {
    rustcrypto: jose_backend_rustcrypto::Backend, jose_core::Algorithm::ALL;
    open_ssl: jose_backend_openssl::Backend, jose_tests::CLASSICAL;
    aws_lc: jose_backend_aws_lc::Backend, jose_core::Algorithm::ALL;
}

#[test]
fn software_backends_are_equivalent() {
    for &algorithm in Algorithm::ALL {
        let pair = |backend| Pair::new(backend, key(algorithm), algorithm);
        properties::all(&Vec::from_iter(backends_for(algorithm).into_iter().map(pair)));
    }
}

#[test]
fn generated_keys_work_everywhere() {
    for algorithm in ["HS384", "PS256", "ES256", "ES384", "ES512", "ES256K", "EdDSA"]
        .map(|name| name.parse().unwrap())
    {
        let key = Key::generate(algorithm).unwrap();
        BACKENDS.iter().for_each(|backend| {
            jose_tests::conformance::software_agrees(&Pair::new(*backend, &key, algorithm))
        });
    }
}

#[test]
fn pss_needs_a_salt_as_long_as_the_hash() {
    let private = PKey::from_rsa(rsa::Rsa::generate(2048).unwrap()).unwrap();
    let key = Key::parse(private.public_key_to_der().unwrap()).unwrap();
    for (salt, verdict) in [(0, "signature"), (32, "ok"), (64, "signature")] {
        let mut signer = openssl::sign::Signer::new(MessageDigest::sha256(), &private).unwrap();
        signer.set_rsa_padding(rsa::Padding::PKCS1_PSS).unwrap();
        signer.set_rsa_pss_saltlen(openssl::sign::RsaPssSaltlen::custom(salt)).unwrap();
        let signature = signer.sign_oneshot_to_vec(b"message").unwrap();
        for backend in BACKENDS {
            assert_eq!(
                code(
                    VerifyingKey::with_backend(backend, &key, Algorithm::Ps256)
                        .unwrap()
                        .verify(b"message", &signature)
                ),
                verdict
            );
        }
    }
}

#[test]
fn a_weak_rsa_key_works_after_the_opt_in_or_is_called_unsupported() {
    let der = rsa::Rsa::generate(1024).unwrap().private_key_to_der().unwrap();
    let key = Key::parse_with(der, &KeyOptions::new().allow_weak()).unwrap();
    let [rustcrypto, openssl, aws_lc] = BACKENDS;
    let signature =
        SigningKey::with_backend(rustcrypto, &key, Algorithm::Rs256).unwrap().sign(b"m").unwrap();
    for backend in BACKENDS {
        VerifyingKey::with_backend(backend, &key, Algorithm::Rs256)
            .unwrap()
            .verify(b"m", signature.as_bytes())
            .unwrap();
    }
    assert_eq!(
        Pair::new(openssl, &key, Algorithm::Rs256).signer.sign(b"m").unwrap().as_bytes(),
        signature.as_bytes()
    );
    assert_eq!(code(SigningKey::with_backend(aws_lc, &key, Algorithm::Rs256)), "unsupported");
    assert_eq!(code(VerifyingKey::with_backend(aws_lc, &key, Algorithm::Ps256)), "unsupported");
}
