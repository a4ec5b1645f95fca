use jose_core::Algorithm::Es256;
use jose_tests::{
    forms, key,
    rig::{self, PIN, SoftHsm},
};

use crate::Dir;

fn with_device(hsm: &SoftHsm) -> Dir {
    Dir {
        env: vec![("JOSECTL_MODULE", hsm.module.clone()), ("JOSECTL_PIN", PIN.into())],
        ..Dir::new()
    }
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_manual_leads_from_an_empty_hsm_to_a_restored_backup() {
    rig::isolated(|| {
        let dir = with_device(&SoftHsm::new());
        drop(["prod", "standby"].map(SoftHsm::another));
        assert!(dir.follow("backups.md").contains(r#""sub": "drill""#));
        assert_eq!(dir.json("verify --ca cert.pem --any-cert @token", "")["sub"], "alice");
        let rings = ["prod", "standby"]
            .map(|it| dir.ok(&format!("jwks --ring pkcs11:token={it};object=ring"), ""));
        assert_eq!(rings[0], rings[1]);

        let wrap = "wrap --key pkcs11:token=prod;object=jwt --for restore.pem --out";
        assert!(
            dir.fails(2, "unsupported", &format!("{wrap} new"), "").contains("--oaep-hash sha1")
        );
        let backup = dir.read("jwt.wrapped");
        dir.fails(2, "io", &format!("{wrap} jwt.wrapped --oaep-hash sha1"), "");
        assert_eq!(dir.read("jwt.wrapped"), backup);
        dir.fails(2, "key", "jwks --key restore.pem --cert cert.pem", "");
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn importing_keeps_a_certificate_takes_a_raw_secret_and_points_to_wrap() {
    rig::isolated(|| {
        let dir = with_device(&SoftHsm::new());
        let uri = |name| format!("pkcs11:token=test;object={name}");
        dir.write("p12", forms::pkcs12(key(Es256), ""));
        dir.ok(&format!("hsm import --key {} p12", uri("a")), "");
        dir.ok(&format!("sign --key {0} --cert {0} --sub a --exp 1m", uri("a")), "");
        assert!(
            dir.fails(2, "usage", &format!("hsm import --key {} {}", uri("b"), uri("a")), "")
                .contains("josectl wrap")
        );

        dir.write("aes", [7; 32]);
        dir.ok(&format!("hsm import --key {} --alg A256KW --secret-file aes", uri("aes")), "");
        let jwe = dir.ok("encrypt --secret-file aes --alg A256KW", "text");
        assert_eq!(dir.ok(&format!("decrypt --key {}?x-alg=A256KW", uri("aes")), jwe), "text");
    });
}

#[cfg(feature = "vault")]
mod key_services {
    use jose_tests::services::{CREDENTIAL, bao, bao_read, bao_url};

    use super::*;

    #[test]
    #[ignore = "needs the key services: cargo xtask test-kms"]
    fn a_key_goes_from_softhsm_into_openbao_and_gets_a_request_there() {
        rig::isolated(|| {
            let mut dir = with_device(&SoftHsm::new());
            dir.env.extend([("BAO_ADDR", bao_url()), ("BAO_TOKEN", CREDENTIAL.into())]);
            dir.write(
                "door",
                bao_read("transit/wrapping_key")["data"]["public_key"].as_str().unwrap(),
            );
            for (algorithm, kind) in [("ES256", "ecdsa-p256"), ("RS256", "rsa-2048")] {
                let key = format!("--key pkcs11:token=test;object={kind}");
                dir.ok(&format!("keygen {key} --alg {algorithm} --exportable"), "");
                dir.ok(&format!("wrap {key} --for door --oaep-hash sha1 --out {kind}"), "");
                let ciphertext = forms::std64(dir.read(kind));
                let body = serde_json::json!({ "type": kind, "hash_function": "SHA1", "ciphertext": ciphertext });
                bao(&format!("transit/keys/moved-{kind}/import"), body);
                let moved = format!("--key openbao://moved-{kind}");
                dir.ok(
                    &format!("verify {key}"),
                    dir.ok(&format!("sign {moved} --sub a --exp 1m"), ""),
                );
                assert!(
                    dir.ok(&format!("csr {moved} --subject CN=a"), "")
                        .contains("CERTIFICATE REQUEST")
                );
            }
        });
    }
}
