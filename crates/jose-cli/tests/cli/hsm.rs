use jose_tests::rig::{PIN, SoftHsm, isolated};

use crate::Dir;

const KEY: &str = "--key pkcs11:token=test;object=k";

fn with_key() -> Dir {
    let (mut dir, hsm) = (Dir::new(), SoftHsm::new());
    dir.env = vec![("JOSECTL_MODULE", hsm.module.clone()), ("JOSECTL_PIN", PIN.into())];
    dir.ok(&format!("keygen --alg ES384 {KEY}"), "");
    dir
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_listed_uri_signs_and_the_published_set_verifies() {
    isolated(|| {
        let mut dir = with_key();
        dir.fails(2, "key", &format!("keygen --alg ES256 {KEY}"), "");
        let listed = dir.ok("hsm list", "");
        assert!(listed.contains("ES384") && !listed.contains(PIN));
        let token =
            dir.ok(&format!("sign --sub a --exp 1m --key {}", listed.lines().last().unwrap()), "");
        assert_eq!(
            dir.ok(&format!("jws verify {KEY}"), dir.ok(&format!("jws sign {KEY}"), "x")),
            "x"
        );
        assert_eq!(
            dir.ok(&format!("hsm bench {KEY} --threads 1,2 --duration 20ms"), "").lines().count(),
            3
        );

        dir.write("jwks", dir.ok("jwks --key pkcs11:token=test", ""));
        dir.env.pop();
        dir.ok(&format!("pubkey {KEY}"), "");
        dir.ok("verify --jwks jwks", token);
        assert!(
            dir.fails(2, "pin", &format!("sign --sub a --no-exp {KEY}"), "")
                .contains("JOSECTL_PIN")
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn listing_several_tokens_tries_no_pin() {
    isolated(|| {
        let mut dir = with_key();
        SoftHsm::another("other");
        dir.env.push(("JOSECTL_PIN", "wrong".into()));
        dir.ok("hsm list", "");
        let listed = dir.ok("hsm list", "");
        assert!(listed.matches("PIN needed").count() == 2 && listed.contains("ES384"), "{listed}");
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn check_names_the_step_that_fails() {
    isolated(|| {
        let mut dir = with_key();
        assert_eq!(dir.ok(&format!("hsm check {KEY}"), "").matches("ok  ").count(), 6);
        for (uri, code, step) in [
            ("pkcs11:?module-path=/absent.so", "io", "module"),
            ("pkcs11:token=absent", "key_not_found", "token"),
            ("pkcs11:object=k?pin-value=wrong", "pin", "PIN"),
            ("pkcs11:object=absent", "key_not_found", "key"),
        ] {
            let message = dir.fails(2, code, &format!("hsm check --key {uri}"), "");
            assert!(
                message.contains("help: ")
                    && message.trim_end().ends_with(&format!("FAILED  {step}")),
                "{message}"
            );
        }
        dir.env.pop();
        assert!(dir.fails(2, "pin", &format!("hsm check {KEY}"), "").contains("FAILED  PIN"));
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_key_is_imported_listed_and_deleted() {
    isolated(|| {
        let (dir, moved) = (with_key(), "--key pkcs11:token=test;object=moved");
        dir.ok("keygen --alg PS256 --bits 3072 --out key.jwk", "");
        dir.fails(2, "usage", &format!("keygen --alg ES256 --bits 3072 {moved}"), "");
        assert!(dir.ok(&format!("hsm import {moved} key.jwk"), "").contains("object=moved"));
        dir.fails(2, "key", &format!("hsm import {moved} key.jwk"), "");
        dir.ok(
            "verify --key key.jwk",
            dir.ok(&format!("sign --sub a --exp 1m --alg PS256 {moved}"), ""),
        );

        let keys = || dir.json("hsm list --json", "")[0]["keys"].as_array().unwrap().clone();
        let listed = keys().into_iter().find(|key| key["label"] == "moved").unwrap();
        assert_eq!(listed["kid"], dir.json("pubkey --key key.jwk --format jwk", "")["kid"]);
        assert!(dir.fails(2, "usage", &format!("hsm delete {moved}"), "y\n").contains("--yes"));
        let gone =
            dir.ok(&format!("hsm delete --yes --key {}", listed["uri"].as_str().unwrap()), "");
        assert_eq!((gone.lines().count(), keys().len()), (2, 1));

        dir.ok(&format!("keygen --alg HS256 {moved}"), "");
        let done = dir.run("jwks --key pkcs11:token=test", "");
        assert!(
            done.status.success()
                && String::from_utf8_lossy(&done.stderr).contains("\"moved\" was left out")
        );
    });
}
