//! Which public keys are believed and published.

use cryptoki::object::{Attribute, AttributeType, ObjectClass};
use cryptoki_sys::*;
use jose_backend_pkcs11::{self as pkcs11, Options, SigningKey, VerifyingKey};
use jose_core::{Algorithm::*, Signer, Verifier};
use jose_keys::Key;
use jose_tests::{
    assert_fails, code, key,
    rig::{Proxy, SoftHsm, isolated},
};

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

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_swapped_public_object_fails_under_every_name() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let import = |path: &str, key: &Key| {
            SigningKey::import(&hsm.uri(path), key, key.default_algorithm(), &Options::new())
                .unwrap()
        };
        let _held = import("object=jwt;id=%01", key(Es256));
        let admin = hsm.admin();
        let refused = |paths: &[&str]| {
            for uri in paths.iter().map(|path| hsm.uri(path)) {
                assert_eq!(code(pkcs11::public_key(&uri, &Options::new())), "key", "{uri}");
                assert_eq!(code(VerifyingKey::open(&uri)), "key", "{uri}");
            }
        };
        // Of the same type or another, under the key's id or one that no key has.
        for (algorithm, id) in [(Es256, 1), (Es384, 1), (EdDsa, 1), (Es256, 7)] {
            admin.destroy(ObjectClass::PUBLIC_KEY, "jwt");
            import("object=planted", &Key::generate(algorithm).unwrap());
            admin.destroy(ObjectClass::PRIVATE_KEY, "planted");
            let names = [Attribute::Label("jwt".into()), Attribute::Id(vec![id])];
            admin
                .0
                .update_attributes(admin.find(ObjectClass::PUBLIC_KEY, "planted"), &names)
                .unwrap();
            refused(&["object=jwt;type=public", "object=jwt", "id=%01"]);
        }
        admin.certify(&Key::generate(Es256).unwrap(), "certificate", &[1]);
        refused(&["object=certificate", "id=%01;type=cert"]);

        // A whole pair that was written without the PIN does not vouch for itself.
        let _guarded = import("object=pair;id=%03", key(Es384));
        admin.destroy(ObjectClass::PUBLIC_KEY, "pair");
        admin.generate("pair", &[4], &[Attribute::Private(false)]);
        refused(&["object=pair;type=public"]);
        assert_fails(
            pkcs11::jwks(&hsm.uri("object=pair"), &Options::new()),
            "key_not_found",
            "needs no PIN",
        );
        assert_eq!(pkcs11::jwks(&hsm.uri("id=%04"), &Options::new()).unwrap().keys().len(), 1);

        // A key that cannot sign proves nothing.
        admin.generate("mute", &[2], &[Attribute::Sign(false)]);
        refused(&["object=mute", "object=mute;type=public"]);
        // With no private key, as for a partner's, the object is all that there is.
        admin.destroy(ObjectClass::PRIVATE_KEY, "mute");
        VerifyingKey::open(&hsm.uri("object=mute;type=public")).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn without_a_pin_nothing_signs_to_prove() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let admin = proxy.behind.admin();
        admin.generate("open", &[9], &[Attribute::Private(false)]);
        let mac = proxy.import(Hs256).unwrap().sign(b"m").unwrap();
        proxy.set("clear_flags", CKF_LOGIN_REQUIRED);
        let unasked = Options::new().pin(pkcs11::Pin::callback(|_| panic!("asked for a PIN")));
        let signatures = proxy.count(["C_SignInit"], || {
            for options in [Options::new(), unasked] {
                pkcs11::public_key(&proxy.bare_uri("object=open"), &options).unwrap();
                VerifyingKey::open_with(&proxy.bare_uri("object=open"), &options).unwrap();
                assert_eq!(pkcs11::jwks(&proxy.bare_uri(""), &options).unwrap().keys().len(), 1);
                let secret =
                    VerifyingKey::open_with(&proxy.bare_uri("object=HS256"), &options).unwrap();
                assert_eq!(
                    [b"m", b"n"].map(|message| code(secret.verify(message, mac.as_bytes()))),
                    ["ok", "signature"]
                );
            }
        });
        assert_eq!(signatures, [0]);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn each_key_left_out_of_a_set_is_named() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let jwks = || pkcs11::jwks(&hsm.uri(""), &Options::new());
        assert_fails(jwks(), "key_not_found", "no key to publish");
        let _held = [hsm.generate("bare", Es256), hsm.generate("secret", Hs256)];
        hsm.admin().destroy(ObjectClass::PUBLIC_KEY, "bare");
        assert_fails(jwks(), "key_not_found", "\"bare\" was left out: it has no public half");

        hsm.generate("whole", Es256);
        let jwks = jwks().unwrap();
        let reasons: Vec<&str> = jwks.skipped().iter().map(|key| key.reason().message()).collect();
        assert!(
            matches!(reasons[..], [a, b] if a.contains("\"bare\"") && b.contains("\"secret\"")),
            "{reasons:?}"
        );
        assert_eq!(jwks.keys().len(), 1);
    });
}
