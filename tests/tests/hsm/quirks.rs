//! What real modules are known to do.

use cryptoki::{
    mechanism::{Mechanism, MechanismType},
    object::{Attribute, KeyType, ObjectClass},
};
use cryptoki_sys::*;
use jose_backend_pkcs11::{self as pkcs11, Options, SigningKey};
use jose_core::Algorithm;
use jose_keys::backend::PublicParts;
use jose_tests::{
    assert_fails, conformance,
    rig::{SoftHsm, isolated},
};

use crate::{in_threads, proxied, sign};

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn handles_of_one_session_der_signatures_and_a_bad_slot() {
    isolated(|| {
        let proxy = proxied(&Options::new()).0;
        ["own_handles", "der", "bad_slot"].iter().for_each(|quirk| proxy.on(quirk));
        proxy.set("fail_attribute", CKA_ALWAYS_AUTHENTICATE);
        proxy.set("delay", 100_u32);
        let key = SigningKey::open(&proxy.uri("object=k")).unwrap();
        conformance::all(&proxy.pair(key.clone()));
        in_threads(8, || (0..40).for_each(|_| sign(&key).unwrap()));
        assert!(key.counters().recoveries == 0 && key.counters().sessions_opened > 2);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_token_hashes_if_it_lacks_the_raw_mechanism() {
    isolated(|| {
        let proxy = proxied(&Options::new()).0;
        for (algorithm, raw, hashing) in [
            (Algorithm::Rs384, CKM_RSA_PKCS, CKM_SHA384_RSA_PKCS),
            (Algorithm::Ps256, CKM_RSA_PKCS_PSS, CKM_SHA256_RSA_PKCS_PSS),
        ] {
            proxy.set("hide_mechanism", raw + 1);
            conformance::all(&proxy.pair(proxy.import(algorithm).unwrap()));
            assert_eq!(proxy.get("mechanism"), hashing);
        }
        proxy.set("hide_mechanism", CKM_EDDSA + 1);
        assert_fails(proxy.import(Algorithm::EdDsa), "unsupported", "EdDSA");
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_secret_that_may_only_verify() {
    isolated(|| {
        use Attribute::*;
        let hsm = SoftHsm::new();
        let (admin, kind) =
            (hsm.admin(), [Class(ObjectClass::SECRET_KEY), KeyType(self::KeyType::GENERIC_SECRET)]);
        admin
            .0
            .create_object(
                &[&kind[..], &[Label("s".into()), Value(jose_tests::SECRET.into()), Sign(false)]]
                    .concat(),
            )
            .unwrap();
        let verifier =
            Box::new(jose_backend_pkcs11::VerifyingKey::open(&hsm.uri("object=s")).unwrap());
        conformance::all(&jose_tests::Pair { verifier, ..jose_tests::Pair::of(Algorithm::Hs256) });
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_raw_edwards_point_with_a_named_curve_and_no_id() {
    isolated(|| {
        let (hsm, pair) = (SoftHsm::new(), ed25519_dalek::SigningKey::from_bytes(&[7; 32]));
        let (admin, point) = (hsm.admin(), pair.verifying_key().to_bytes());
        let both = [
            Attribute::KeyType(KeyType::EC_EDWARDS),
            Attribute::Label("ed".into()),
            Attribute::EcParams(b"\x13\x0cedwards25519".into()),
        ];
        for own in [
            [Attribute::Class(ObjectClass::PUBLIC_KEY), Attribute::EcPoint(point.into())],
            [Attribute::Class(ObjectClass::PRIVATE_KEY), Attribute::Value(pair.to_bytes().into())],
        ] {
            admin.0.create_object(&[&both[..], &own].concat()).unwrap();
        }
        let key = SigningKey::open(&hsm.uri("object=ed")).unwrap();
        assert_eq!(key.public_key().unwrap().parts(), &PublicParts::Ed25519(point));
        sign(&key).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn allowed_mechanisms_choose_the_mechanism_and_the_default() {
    isolated(|| {
        use {Algorithm::*, Attribute::*, MechanismType as M};
        let (proxy, _held) = proxied(&Options::new());
        let admin = proxy.behind.admin();
        for (id, allowed, algorithm, mechanism) in [
            (1, &[M::SHA256_RSA_PKCS][..], Rs256, CKM_SHA256_RSA_PKCS),
            (2, &[M::RSA_PKCS_PSS], Ps256, CKM_RSA_PKCS_PSS),
            (3, &[M::RSA_PKCS_PSS, M::SHA512_RSA_PKCS_PSS], Ps512, CKM_RSA_PKCS_PSS),
            (4, &[M::SHA384_RSA_PKCS_PSS, M::RSA_PKCS], Rs256, CKM_RSA_PKCS),
        ] {
            let public = [Id(vec![id]), ModulusBits(2048.into())];
            let private = [Id(vec![id]), AllowedMechanisms(allowed.into())];
            admin.0.generate_key_pair(&Mechanism::RsaPkcsKeyPairGen, &public, &private).unwrap();
            let (uri, options) = (proxy.uri(&format!("id=%0{id}")), Options::new());
            let key = SigningKey::open(&uri).unwrap();
            sign(&key).unwrap();
            assert_eq!(proxy.get("mechanism"), mechanism);
            let found = [
                key.algorithm(),
                pkcs11::keys(&uri, &options).unwrap().remove(0).algorithm.unwrap(),
                pkcs11::jwks(&uri, &options).unwrap().keys()[0].default_algorithm(),
                pkcs11::public_key(&uri, &options).unwrap().default_algorithm(),
                pkcs11::VerifyingKey::open(&uri).unwrap().algorithm(),
            ];
            assert_eq!(found, [algorithm; 5]);
        }
        assert_fails(
            SigningKey::open_with(&proxy.uri("id=%02"), &Options::new().algorithm(Rs256)),
            "key",
            "use PS256",
        );
        let ours = admin.read(
            ObjectClass::PRIVATE_KEY,
            "k",
            cryptoki::object::AttributeType::AllowedMechanisms,
        );
        assert_eq!(ours, AllowedMechanisms(vec![]));
    });
}
