use jose_core::{Algorithm, Error, Signer, Verifier};
use jose_keys::{
    Generator, Key, KeyOptions, RsaSize, Sensitive,
    backend::{Backend, BoundKey, KeyKind, SigningKey, VerifyingKey},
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
fn each_backend_makes_keys_that_work_everywhere() {
    use jose_jwe::{Algorithm::EcdhEs, Curve};

    for backend in BACKENDS {
        let generator = Generator::new(backend);
        for name in ["HS512", "PS256", "ES256", "ES384", "ES512", "ES256K", "EdDSA", "ML-DSA-44"] {
            let (algorithm, everywhere) = (name.parse().unwrap(), BACKENDS[0]);
            let key = generator.key(algorithm).unwrap();
            assert_eq!(key.default_algorithm(), algorithm);
            jose_tests::conformance::software_agrees(&Pair::new(everywhere, &key, algorithm));
        }
        for &curve in Curve::ALL {
            let [a, b] = [(); 2].map(|()| generator.encryption_key_on(EcdhEs, curve).unwrap());
            assert!(
                a.public_parts().and_then(Curve::of) == Some(curve)
                    && a.thumbprint() != b.thumbprint()
            );
        }
    }
}

#[test]
fn the_backend_is_the_one_that_makes_the_key_and_is_held_to_what_was_asked() {
    struct Fixed(Vec<u8>);

    impl Backend for Fixed {
        fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
            Err(key.unsupported())
        }

        fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
            Err(key.unsupported())
        }

        fn generate_key(&self, _: KeyKind) -> Result<Sensitive, Error> {
            Ok(Sensitive::new(self.0.clone()))
        }
    }

    let known = key(Algorithm::Rs256);
    let der = BoundKey::for_signing(known, Algorithm::Rs256).unwrap().to_pkcs8().unwrap();
    let backend = jose_cache::TokenCache::new(1024).backend(Fixed(der.expose().into()));
    let generator = Generator::new(&backend);
    assert_eq!(
        generator.key(Algorithm::Ps256).unwrap().public_key().unwrap().parts(),
        known.public_key().unwrap().parts()
    );
    assert_eq!(code(generator.rsa_size(RsaSize::Bits3072).key(Algorithm::Ps256)), "unsupported");
    assert_eq!(
        [Algorithm::Es256, Algorithm::Hs256].map(|it| code(generator.key(it))),
        ["unsupported"; 2]
    );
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
