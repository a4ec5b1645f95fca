//! Finding keys.

use cryptoki::object::{Attribute, AttributeType, ObjectClass};
use jose_backend_pkcs11::{self as pkcs11, Options, SigningKey};
use jose_core::{Algorithm::*, Signer};
use jose_keys::{Key, KeyOptions};
use jose_tests::{
    assert_fails, code, key,
    rig::{Proxy, SoftHsm, isolated},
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

        let Attribute::Id(id) = admin.read(ObjectClass::PRIVATE_KEY, "ES256", AttributeType::Id)
        else {
            panic!()
        };
        admin.certify(key(Es256), "", &id);
        assert_eq!(kid("ES256", Options::new()), Some(public.thumbprint()));
        jose_tests::conformance::all(
            &hsm.pair(SigningKey::open(&hsm.uri("object=ES256")).unwrap()),
        );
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
        let (uri, lenient) = (hsm.uri("object=rsa"), Options::new().key_options(weak));
        SigningKey::import(&uri, &rsa, Rs256, &lenient).unwrap().sign(b"m").unwrap();
        assert_fails(SigningKey::open(&uri), "weak_key", "1024");

        // An opener keeps the device's key options, unless it is given its own.
        let opener = jose_open::Opener::new(jose_backend_aws_lc::Backend).pkcs11_options(lenient);
        opener.open(&uri).unwrap();
        assert_fails(opener.key_options(KeyOptions::new()).open(&uri), "weak_key", "1024");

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
fn padding_and_the_case_of_a_module_name_do_not_count() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        proxy.generate("k", Es256);
        let names = "model=SoftHSM%20v2PAD;manufacturer=SoftHSM%20projectPAD;library-manufacturer=SoftHSMPAD;\
            slot-manufacturer=SoftHSM%20projectPAD;object=kPAD";
        for (in_token, in_uri) in [(false, "%00%00"), (true, "%00%00"), (true, "")] {
            proxy.set("nul_padding", in_token);
            sign(&SigningKey::open(&proxy.uri(&names.replace("PAD", in_uri))).unwrap()).unwrap();
        }
        assert_eq!(pkcs11::tokens(&proxy.uri(""), &Options::new()).unwrap()[0].model, "SoftHSM v2");

        let folder = std::path::Path::new(&proxy.module).parent().unwrap().display();
        let uri = format!("pkcs11:?module-name=JOSE_Test_Proxy&module-path={folder}");
        assert_eq!(pkcs11::tokens(&uri, &Options::new()).unwrap().len(), 1);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_missed_key_lists_what_there_is() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let open = || SigningKey::open(&hsm.uri("object=jtw"));
        assert_fails(open(), "key_not_found", "shows none");
        hsm.generate("jwt%1b", Es256);
        assert_fails(open(), "key_not_found", r#"has "jwt\u{1b}""#);
        assert_fails(
            pkcs11::public_key(&hsm.bare_uri("object=jtw"), &Options::new()),
            "key_not_found",
            "has \"jwt",
        );
        (0..12).for_each(|at| drop(hsm.generate(&format!("k{at}"), Hs256)));
        assert_fails(open(), "key_not_found", "and 3 more");
    });
}
