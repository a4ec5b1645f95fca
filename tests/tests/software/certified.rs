//! Naming a signer's certificate.

use jose_core::{Algorithm::*, Header, Token};
use jose_keys::KeyOptions;
use jose_tests::{
    BACKENDS, Pair, assert_fails, b64, forms, key,
    pki::{AUTHORITY, Issued, in_apples_shape},
};
use jose_x509::{Certificate, Certified};
use openssl::sha::{sha1, sha256};
use serde_json::{Value, json};

fn written(certified: &Certified) -> Value {
    let mut header = Header::new();
    certified.write_to(&mut header).unwrap();
    header.deserialize().unwrap()
}

#[test]
fn the_signers_certificate_leads_its_issuers_whatever_the_files_order() {
    let [root, middle, leaf] = &in_apples_shape();
    let stranger = Issued::root("other", Es256, AUTHORITY);
    let file =
        [root, &stranger, leaf, middle].map(|it| format!("a comment\r\n{}", it.pem)).concat();
    let (all, signer) =
        (Certificate::parse_all(file).unwrap(), Pair::new(BACKENDS[0], &leaf.key, Es256).signer);
    let by_key = Certified::new(&all, leaf.key.public_key().unwrap()).unwrap();
    assert_eq!(written(&by_key), json!({ "x5t#S256": b64(sha256(&leaf.der())) }));

    let by_probe = Certified::for_signer(&all, &signer, BACKENDS[0]).unwrap().with_x5c().with_x5t();
    let token = by_probe.token(json!({})).unwrap().sign(&signer).unwrap();
    let header = Token::parse(token.as_str()).unwrap().header().clone();
    assert_eq!(header.x509_sha1_thumbprint().unwrap(), b64(sha1(&leaf.der())));
    assert_eq!(header.x509_chain().unwrap(), [leaf, middle, root].map(|it| forms::std64(it.der())));

    assert_fails(
        Certified::new(&all, key(Es256).public_key().unwrap()),
        "key",
        "no certificate is for",
    );
    assert_fails(
        Certified::for_signer(&all, &Pair::of(Es256).signer, BACKENDS[0]),
        "key",
        "no certificate is for",
    );
}

#[test]
fn certificates_come_from_der_and_pkcs12_and_none_is_dropped_in_silence() {
    let [root, middle, _] = &in_apples_shape();
    assert_eq!(
        Certificate::parse_all([root.der(), middle.der()].concat()).unwrap(),
        [root.parsed(), middle.parsed()].concat()
    );
    let (archive, options) =
        (forms::pkcs12(key(Rs256), "sesame"), KeyOptions::new().passphrase("sesame"));
    let all = Certificate::parse_all_with(archive, &options).unwrap();
    assert_eq!(
        Certified::new(&all, key(Rs256).public_key().unwrap()).unwrap().certificate().subject(),
        "CN=a"
    );

    let mut lines: Vec<&str> = middle.pem.lines().collect();
    lines.remove(3);
    assert_fails(Certificate::parse_all(root.pem.clone() + &lines.join("\n")), "key", "damaged");
    let bare = key(Es256).public_key().unwrap().to_pem().unwrap();
    for other in [bare.as_str(), "", "text"] {
        assert_fails(Certificate::parse_all(other), "key", "holds no certificate");
    }
}

#[test]
fn of_namesakes_the_renewal_and_the_right_key_are_taken() {
    let root = Issued::root("root", Es256, AUTHORITY);
    let profile = |days: u8| format!("{AUTHORITY} subjectKeyIdentifier=hash -days={days}");
    let [old, rekeyed] = [1, 99].map(|days| root.issue("middle", Es256, &profile(days)));
    let renewed = Issued::new("middle", old.key.clone(), Some(&root), &profile(9));
    let first = old.issue("leaf", Es256, "authorityKeyIdentifier=keyid -days=1");
    let leaf =
        Issued::new("leaf", first.key.clone(), Some(&old), "authorityKeyIdentifier=keyid -days=9");
    let all = [&first, &leaf, &rekeyed, &old, &renewed].map(Issued::parsed).concat();
    let certified = Certified::new(&all, leaf.key.public_key().unwrap()).unwrap().with_x5c();
    assert_eq!(
        written(&certified)["x5c"],
        json!([&leaf, &renewed].map(|it| forms::std64(it.der())))
    );
}
