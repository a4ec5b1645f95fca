//! Making and deleting keys.

use cryptoki::object::{Attribute, ObjectClass};
use cryptoki_sys::*;
use jose_backend_pkcs11::{self as pkcs11, Options, RsaSize, SigningKey};
use jose_core::Algorithm::*;
use jose_tests::{
    assert_fails, code, conformance, key,
    rig::{Proxy, SoftHsm, isolated},
};

use crate::sign;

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
fn rsa_comes_in_three_sizes() {
    isolated(|| {
        let hsm = SoftHsm::new();
        for size in [RsaSize::Bits3072, RsaSize::Bits4096] {
            let uri = hsm.uri(&format!("object={}", size.bits()));
            assert_eq!(code(SigningKey::generate_rsa(&uri, Es256, size, &Options::new())), "usage");
            let key = SigningKey::generate_rsa(&uri, Ps256, size, &Options::new()).unwrap();
            assert_eq!(
                key.public_key().unwrap().parts().to_string(),
                format!("RSA-{}", size.bits())
            );
            sign(&key).unwrap();
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_refused_template_gets_one_other_try() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        proxy.on("only_private");
        assert_eq!(
            proxy.count(["C_GenerateKeyPair"], || sign(&proxy.generate("a", Es256)).unwrap()),
            [2]
        );
        sign(&proxy.import(Es384).unwrap()).unwrap();

        proxy.on("no_public");
        sign(&proxy.import(Es256).unwrap()).unwrap();

        proxy.on("typed_hmac");
        for (algorithm, key_type) in
            [(Hs256, CKK_SHA256_HMAC), (Hs384, CKK_SHA384_HMAC), (Hs512, CKK_SHA512_HMAC)]
        {
            conformance::all(&proxy.pair(proxy.import(algorithm).unwrap()));
            assert_eq!(proxy.get("key_type"), key_type);
        }
        conformance::all(&proxy.pair(proxy.generate("s", Hs256)));

        // After any other failure, the key may exist.
        proxy.fail("C_GenerateKeyPair", CKR_DEVICE_ERROR, 9);
        let generate = || SigningKey::generate(&proxy.uri("object=b"), Es256, &Options::new());
        assert_eq!(
            proxy.count(["C_GenerateKeyPair"], || assert_eq!(code(generate()), "unavailable")),
            [1]
        );
        assert_eq!(
            proxy.behind.admin().labels(),
            ["ES256", "ES384", "ES384", "HS256", "HS384", "HS512", "a", "a", "s"]
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_new_key_answers_to_its_name_or_is_removed() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        proxy.on("one_name");
        let made = proxy.generate("jwt", Es256);
        assert_eq!(SigningKey::open(&proxy.uri("object=jwt")).unwrap().key_id(), made.key_id());
        let both = SigningKey::generate(&proxy.uri("object=two;id=%02"), Es256, &Options::new());
        assert_fails(both, "unsupported", "removed");
        assert_eq!(proxy.behind.admin().labels(), ["jwt", "jwt"]);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn deleting_takes_one_key_and_only_what_is_its_own() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let _held =
            SigningKey::import(&proxy.uri("object=k;id=%01"), key(Es256), Es256, &Options::new())
                .unwrap();
        let admin = proxy.behind.admin();
        admin.certify(key(Es256), "k certificate", &[1]);
        for (label, id) in [("twin", 2), ("twin", 3), ("shares", 4), ("its id", 4)] {
            admin.generate(label, &[id], &[]);
        }
        admin.certify(key(Es256), "whose", &[4]);
        let delete =
            |path: &str| pkcs11::delete(&proxy.uri(path), &Options::new()).map(|gone| gone.len());

        let before = admin.labels();
        for (path, expected) in [
            ("", "usage"),
            ("object=", "usage"),
            ("object=%20", "usage"),
            ("object=%00", "usage"),
            ("object=k;type=public", "usage"),
            ("object=twin", "ambiguous_key"),
            ("object=absent", "key_not_found"),
        ] {
            assert_eq!(code(delete(path)), expected, "{path}");
        }
        assert_eq!(code(pkcs11::delete(&proxy.bare_uri("object=k"), &Options::new())), "pin");
        proxy.fail("C_DestroyObject", CKR_ACTION_PROHIBITED, 1);
        assert_eq!(code(delete("object=k")), "unsupported");
        assert_eq!(admin.labels(), before);

        assert_eq!(
            ["object=k", "object=shares", "id=%02"].map(|path| delete(path).unwrap()),
            [3, 2, 2]
        );
        // What an interrupted deletion leaves can be deleted too.
        admin.destroy(ObjectClass::PRIVATE_KEY, "twin");
        assert_eq!(delete("object=twin;type=private").unwrap(), 1);
        assert_eq!(admin.labels(), ["its id", "its id", "whose"]);

        // An id in common does not make another key's certificate this key's.
        let _old =
            SigningKey::import(&proxy.uri("object=old;id=%05"), key(Rs256), Rs256, &Options::new())
                .unwrap();
        admin.certify(&jose_keys::Key::generate(Rs256).unwrap(), "partner", &[5]);
        admin.generate("curved", &[6], &[]);
        admin.certify(key(Es384), "root", &[6]);
        assert_eq!(["object=old", "object=curved"].map(|path| delete(path).unwrap()), [2, 2]);
        assert_eq!(admin.labels(), ["its id", "its id", "partner", "root", "whose"]);
    });
}
