use jose_core::Algorithm::{Es256, Rs256};
use jose_tests::{
    forms, key,
    pki::{AUTHORITY, Issued, SIGNER},
    rig::{self, SoftHsm},
};

use crate::Dir;

#[test]
fn a_chain_is_written_shown_and_checked() {
    let (dir, root) = (Dir::new(), Issued::root("root", Es256, AUTHORITY));
    let leaf = root.issue("leaf\x1b[2J", Es256, SIGNER);
    dir.write("root", &root.pem);
    dir.write("leaf", leaf.der());
    dir.write("key", forms::private(&leaf.key).to_private_pem().unwrap().expose());
    dir.write("crl", root.crl("20200101000000Z", &[&leaf]));
    let token = dir.ok("sign --key key --cert root --cert leaf --x5c --sub a --exp 1m", "");
    assert_eq!(dir.json("verify --ca root --cert-name signer.example", &token)["sub"], "a");
    assert_eq!(dir.json("jws verify --ca root --any-cert", &token)["sub"], "a");

    let shown = dir.ok("inspect", &token);
    assert!(
        shown.contains("Certificates (not verified)\n1  \"CN=leaf")
            && shown.contains("2  \"CN=root\""),
        "{shown}"
    );
    assert!(!shown.contains('\x1b'));

    assert!(
        dir.fails(1, "certificate", "verify --ca root --any-cert --crl crl", &token)
            .contains("revoked")
    );
    dir.write("both", [dir.read("root"), dir.read("crl")].concat());
    dir.fails(1, "certificate", "verify --ca both --any-cert --require-crls", &token);
    for command in ["verify", "jws verify"] {
        let words = format!("{command} --ca root --cert-issuer-oid");
        dir.ok(&format!("{words} 2.5.29.19"), &token);
        dir.fails(1, "certificate", &format!("{words} 1.2.3.4"), &token);
    }
    dir.fails(1, "certificate", "verify --ca root --any-cert --now 1000000000", &token);
    for wrong in [
        "--ca root",
        "--ca root --any-cert --key key",
        "--any-cert --key key",
        "--ca root --cert-oid x",
    ] {
        dir.fails(2, "usage", &format!("verify {wrong}"), &token);
    }
    dir.fails(2, "key", "sign --key key --cert root --sub a --exp 1m", "");
    dir.fails(2, "key", "sign --secret-file secret --cert leaf --sub a --exp 1m", "");
}

#[test]
fn one_pkcs12_file_gives_the_key_and_its_certificate() {
    let dir = Dir { env: vec![("JOSECTL_PASSPHRASE", "sesame".into())], ..Dir::new() };
    dir.write("p12", forms::pkcs12(key(Rs256), "sesame"));
    let token = dir.ok("sign --key p12 --cert p12 --x5c --alg PS256 --sub a --exp 1m", "");
    assert_eq!(dir.json("verify --ca p12 --any-cert --alg PS256", &token)["sub"], "a");
    assert!(dir.fails(1, "algorithm", "verify --ca p12 --any-cert", &token).contains("--alg"));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_keys_uri_finds_its_certificate_under_another_label() {
    rig::isolated(|| {
        let (dir, hsm) = (Dir::new(), SoftHsm::new());
        dir.write("key", forms::private(key(Es256)).to_private_pem().unwrap().expose());
        let uri = hsm.uri("object=jwt;id=%07");
        dir.ok(&format!("hsm import --key {uri} key"), "");
        let sign = format!("sign --key {uri} --cert {uri} --x5c --sub a --exp 1m");
        dir.fails(2, "key_not_found", &sign, "");
        hsm.admin().certify(key(Es256), "Certificate for jwt", &[7]);
        assert!(dir.ok("inspect", dir.ok(&sign, "")).contains("1  \"CN=a\""));
    });
}
