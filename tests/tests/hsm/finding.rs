//! Finding, making and publishing keys.

use cryptoki::object::{Attribute, AttributeType, CertificateType, ObjectClass};
use jose_backend_pkcs11::{self as pkcs11, Options, SigningKey, VerifyingKey};
use jose_core::{Algorithm::*, Signer, Verifier};
use jose_keys::{Key, KeyOptions};
use jose_tests::{
    assert_fails, code, key,
    rig::{SoftHsm, isolated},
};

use crate::sign;

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn uris_select_exactly_one_key() {
    isolated(|| {
        let (hsm, _other) = (SoftHsm::new(), SoftHsm::another("other"));
        let admin = hsm.admin();
        admin.generate("twin", &[1], &[]);
        admin.generate("twin", &[2], &[]);
        admin.generate("no sign", &[3], &[Attribute::Sign(false)]);
        let open = |path: &str| SigningKey::open(&hsm.uri(path));

        admin.generate("twin", &[], &[]);
        sign(&open("object=twin;id=").unwrap()).unwrap();
        assert_fails(open("object=twin"), "ambiguous_key", "id=%02;object=twin");
        assert_ne!(open("id=%01").unwrap().key_id(), open("object=twin;id=%02").unwrap().key_id());
        sign(&open("model=SoftHSM%20v2;manufacturer=SoftHSM%20project;library-manufacturer=SoftHSM;slot-manufacturer=SoftHSM%20project;id=%01;type=private").unwrap()).unwrap();
        for path in [
            "object=absent",
            "id=%01;serial=0",
            "id=%01;slot-id=999",
            "id=%01;library-version=99",
            "id=%01;type=secret-key",
        ] {
            assert_eq!(code(open(path)), "key_not_found", "{path}");
        }
        assert_fails(open("id=%01;type=public"), "key", "public");
        assert_fails(open("id=%03"), "key", "CKA_SIGN");
        assert_fails(
            SigningKey::open_with(&hsm.uri("id=%01"), &Options::new().algorithm(Es384)),
            "key",
            "P-256",
        );
        assert_fails(
            SigningKey::open(&hsm.uri("id=%01").replace("token=test;", "")),
            "ambiguous_key",
            "token=other",
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_public_half_comes_from_wherever_it_is() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let _held = [Es256, Rs256, EdDsa].map(|algorithm| hsm.import(algorithm).unwrap());
        let (admin, public) = (hsm.admin(), key(Es256).public_key().unwrap());
        let kid = |label: &str, options: Options| {
            let key =
                SigningKey::open_with(&hsm.uri(&format!("object={label}")), &options).unwrap();
            key.sign(b"m").unwrap();
            key.key_id().map(String::from)
        };

        admin
            .0
            .update_attributes(
                admin.find(ObjectClass::PUBLIC_KEY, "ES256"),
                &[Attribute::Label("renamed".into())],
            )
            .unwrap();
        assert_eq!(kid("ES256", Options::new()), Some(public.thumbprint()));
        for label in ["renamed", "RS256", "EdDSA"] {
            admin.destroy(ObjectClass::PUBLIC_KEY, label);
        }
        assert_eq!(
            kid("RS256", Options::new()),
            Some(key(Rs256).public_key().unwrap().thumbprint())
        );
        assert_eq!([kid("ES256", Options::new()), kid("EdDSA", Options::new())], [None, None]);
        assert_eq!(
            kid("ES256", Options::new().public_key(public.clone())),
            Some(public.thumbprint())
        );

        let stranger =
            Options::new().public_key(Key::generate(Es256).unwrap().public_key().unwrap().clone());
        assert_fails(
            SigningKey::open_with(&hsm.uri("object=ES256"), &stranger).unwrap().sign(b"m"),
            "key",
            "does not match",
        );

        let Key::Private(private) = key(Es256) else { panic!() };
        let pair = rcgen::KeyPair::from_pem(
            str::from_utf8(private.to_private_pem().unwrap().expose()).unwrap(),
        )
        .unwrap();
        let certificate =
            rcgen::CertificateParams::default().self_signed(&pair).unwrap().der().to_vec();
        let id = admin.read(ObjectClass::PRIVATE_KEY, "ES256", AttributeType::Id);
        let kind = [
            Attribute::Class(ObjectClass::CERTIFICATE),
            Attribute::CertificateType(CertificateType::X_509),
        ];
        admin
            .0
            .create_object(
                &[
                    &kind[..],
                    &[id, Attribute::Subject(vec![0x30, 0]), Attribute::Value(certificate)],
                ]
                .concat(),
            )
            .unwrap();
        assert_eq!(kid("ES256", Options::new()), Some(public.thumbprint()));
        jose_tests::conformance::all(
            &hsm.pair(SigningKey::open(&hsm.uri("object=ES256")).unwrap()),
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn new_keys_are_locked_in_and_replace_nothing() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let first =
            SigningKey::generate(&hsm.uri("object=k;id=%07"), Rs256, &Options::new()).unwrap();
        let _secret = hsm.generate("s", Hs256);
        for path in ["object=k", "id=%07", "object=other;id=%07"] {
            assert_fails(
                SigningKey::generate(&hsm.uri(path), Es256, &Options::new()),
                "key",
                "already",
            );
            assert_fails(
                SigningKey::import(&hsm.uri(path), key(Hs256), Hs256, &Options::new()),
                "key",
                "already",
            );
        }
        assert_eq!(code(SigningKey::generate(&hsm.uri(""), Es256, &Options::new())), "usage");
        sign(&first).unwrap();

        use Attribute::*;
        let admin = hsm.admin();
        for (class, label) in [(ObjectClass::PRIVATE_KEY, "k"), (ObjectClass::SECRET_KEY, "s")] {
            for expected in [
                Sensitive(true),
                NeverExtractable(true),
                Private(true),
                Sign(true),
                Decrypt(false),
                Unwrap(false),
                Derive(false),
            ] {
                assert_eq!(admin.read(class, label, expected.attribute_type()), expected);
            }
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn weak_keys_on_a_token_need_the_opt_in() {
    isolated(|| {
        let (hsm, weak) = (SoftHsm::new(), KeyOptions::new().allow_weak());
        let rsa = Key::parse_with(
            openssl::rsa::Rsa::generate(1024).unwrap().private_key_to_der().unwrap(),
            &weak,
        )
        .unwrap();
        SigningKey::import(&hsm.uri("object=rsa"), &rsa, Rs256, &Options::new().key_options(weak))
            .unwrap()
            .sign(b"m")
            .unwrap();
        assert_fails(SigningKey::open(&hsm.uri("object=rsa")), "weak_key", "1024");
        hsm.generate("s", Hs256);
        assert_fails(
            SigningKey::open_with(&hsm.uri("object=s"), &Options::new().algorithm(Hs512)),
            "weak_key",
            "32",
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn only_proven_keys_are_published_and_anyone_may_verify() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let signature = hsm.import(Es256).unwrap().sign(b"m").unwrap();
        hsm.import(Hs256).unwrap();
        SigningKey::generate(&hsm.uri("object=brief"), Es384, &Options::new().temporary()).unwrap();

        let expected = format!(r#"{{"keys":[{}]}}"#, key(Es256).public_key().unwrap().to_jwk());
        assert_eq!(pkcs11::jwks(&hsm.uri(""), &Options::new()).unwrap().to_json(), expected);
        assert_eq!(code(pkcs11::jwks(&hsm.bare_uri(""), &Options::new())), "pin");
        for (uri, visible) in [(hsm.bare_uri(""), 1), (hsm.uri(""), 2)] {
            let keys = pkcs11::keys(&uri, &Options::new()).unwrap();
            assert_eq!(keys.len(), visible);
            keys.iter().for_each(|key| {
                drop(SigningKey::open(&format!("{}&pin-value={}", key.uri, hsm.pin)).unwrap())
            });
        }
        VerifyingKey::open(&hsm.bare_uri("object=ES256;type=private"))
            .unwrap()
            .verify(b"m", signature.as_bytes())
            .unwrap();
        assert_fails(
            pkcs11::public_key(&hsm.uri("object=HS256"), &Options::new()),
            "key",
            "no public half",
        );
        let pinned =
            Options::new().public_key(Key::generate(Es256).unwrap().public_key().unwrap().clone());
        assert_fails(
            VerifyingKey::open_with(&hsm.uri("object=ES256"), &pinned),
            "key",
            "not the one",
        );

        // A public object alone is left out, and one that poses as a key's other half is refused.
        let admin = hsm.admin();
        admin.generate("planted", &[9], &[]);
        admin.destroy(ObjectClass::PRIVATE_KEY, "planted");
        assert_eq!(pkcs11::jwks(&hsm.uri(""), &Options::new()).unwrap().to_json(), expected);
        admin.destroy(ObjectClass::PUBLIC_KEY, "ES256");
        let id = admin.read(ObjectClass::PRIVATE_KEY, "ES256", AttributeType::Id);
        admin.0.update_attributes(admin.find(ObjectClass::PUBLIC_KEY, "planted"), &[id]).unwrap();
        assert_fails(pkcs11::jwks(&hsm.uri(""), &Options::new()), "key", "does not match");
        assert_fails(
            pkcs11::public_key(&hsm.uri("object=ES256"), &Options::new()),
            "key",
            "does not match",
        );
        assert_fails(VerifyingKey::open(&hsm.uri("object=ES256")), "key", "does not match");
    });
}
