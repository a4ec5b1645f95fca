//! Certificate requests, self-signed certificates, and keys wrapped on the host. OpenSSL is the peer.

use std::time::Duration;

use jose_backend_aws_lc::{Backend, SigningKey};
use jose_core::Algorithm;
use jose_keys::{JwkSet, key_pair::KeyPairSigner};
use jose_tests::{CLASSICAL, assert_fails, code, forms, key, process};
use jose_wrap::OaepHash;
use jose_x509::{Certified, ChainStore, Subject};
use openssl::{
    cipher::Cipher,
    cipher_ctx::{CipherCtx, CipherCtxFlags},
    md::Md,
    pkey::PKey,
    pkey_ctx::PkeyCtx,
    rsa::Padding,
    x509::{X509, X509Req},
};

const YEAR: Duration = Duration::from_secs(365 * 86_400);

fn signer(algorithm: Algorithm) -> SigningKey {
    SigningKey::new(key(algorithm), algorithm).unwrap()
}

/// What `openssl req -verify` accepts, as it prints it.
pub fn verified_request(subject: &Subject, signer: &dyn KeyPairSigner) -> String {
    let (file, pem) =
        (tempfile::NamedTempFile::new().unwrap(), subject.request(signer).unwrap().to_pem());
    // Before OpenSSL 3.2 the command exits with 0 even if the signature is wrong.
    let request = X509Req::from_pem(pem.as_bytes()).unwrap();
    assert!(request.verify(&request.public_key().unwrap()).unwrap());
    std::fs::write(&file, pem).unwrap();
    let words = "openssl req -verify -noout -text -nameopt RFC2253,-esc_msb -in";
    process::output(process::command(words).arg(file.path()))
}

#[test]
fn openssl_accepts_a_request_and_a_certificate_for_every_key_pair() {
    let subject = Subject::new("CN=app,C=GB").unwrap().with_dns_name("*.a.example").unwrap();
    for signer in CLASSICAL[3..].iter().copied().map(signer) {
        let text = verified_request(&subject, &signer);
        assert!(
            text.contains("Subject: CN=app,C=GB") && text.contains("DNS:*.a.example"),
            "{text}"
        );

        let [made, other] = [YEAR, 40 * YEAR].map(|it| subject.self_signed(&signer, it).unwrap());
        let [peer, other] =
            [&made, &other].map(|it| X509::from_pem(it.to_pem().as_bytes()).unwrap());
        assert!(peer.verify(&peer.public_key().unwrap()).unwrap());
        assert_ne!(peer.serial_number().to_bn().unwrap(), other.serial_number().to_bn().unwrap());
        let text = String::from_utf8(peer.to_text().unwrap()).unwrap();
        assert!(text.contains("CA:FALSE") && text.contains("Digital Signature"), "{text}");

        let certified =
            Certified::for_key_pair(std::slice::from_ref(&made), &signer).unwrap().with_x5c();
        let token = certified.token(serde_json::json!({})).unwrap().sign(&signer).unwrap();
        let store =
            ChainStore::pinning([made]).algorithms(&[signer.algorithm()]).build(Backend).unwrap();
        jose_core::Token::parse(token.as_str()).unwrap().verify(&store).unwrap();
        let published =
            JwkSet::from_iter([certified.publish(signer.public_key().unwrap()).unwrap()]).to_json();
        assert!(
            published.contains("x5t#S256") && JwkSet::parse(published).unwrap().keys().len() == 1
        );
    }
    assert_eq!(code(subject.request(&signer(Algorithm::Hs256))), "key");
    for validity in [Duration::ZERO, Duration::MAX] {
        assert_eq!(code(subject.self_signed(&signer(Algorithm::Es256), validity)), "usage");
    }
}

#[test]
fn a_subject_keeps_its_meaning_or_is_refused_by_name() {
    for (given, printed) in [
        (r"CN=Zoë\, Ltd,O=A\+B", r"CN=Zoë\, Ltd,O=A\+B"),
        (r"CN=a\\,O=b", r"CN=a\\,O=b"),
        (r"cn = a , o=\ b\ ", r"CN=a,O=\ b\ "),
        (r"CN=\#1=\C3\A9,2.5.4.97=PSDGB-FCA-1", r"CN=\#1=é,organizationIdentifier=PSDGB-FCA-1"),
    ] {
        let text = verified_request(&Subject::new(given).unwrap(), &signer(Algorithm::Es256));
        assert!(text.contains(&format!("Subject: {printed}\n")), "{given}: {text}");
    }
    for (given, says) in [
        ("", "TYPE=VALUE"),
        ("CN=Example, Inc.", r#"" Inc." is not"#),
        ("/CN=a/O=b", "OpenSSL's form"),
        ("CN=", "no value"),
        ("CM=a", "unknown type"),
        ("CN=a;O=b", "without a backslash"),
        (r"CN=a\", "middle of an escape"),
        (r"CN=a\4", "middle of an escape"),
        (r"CN=a\q", "wrong escape"),
        (r"CN=a\00b", "control character"),
        (r"CN=\FF", "does not allow"),
        ("C=Britain", "country code"),
        ("DC=é", "does not allow"),
    ] {
        assert_fails(Subject::new(given), "usage", says);
    }
    for name in ["https://a.example", "é.example", "a.example.", ""] {
        assert_fails(Subject::new("CN=a").unwrap().with_dns_name(name), "usage", "not a DNS name");
    }
}

/// The layout is stored data.
#[test]
fn openssl_unwraps_what_the_host_wraps() {
    let (recipient, inner) =
        (forms::private(key(Algorithm::Rs256)), forms::private(key(Algorithm::Es384)));
    let rsa = PKey::private_key_from_pem(recipient.to_private_pem().unwrap().expose()).unwrap();
    for (hash, digest) in [(OaepHash::Sha256, Md::sha256()), (OaepHash::Sha1, Md::sha1())] {
        let wrapped = jose_wrap::wrap(inner, recipient.public_key(), hash).unwrap();
        let (mut oaep, mut aes) = (PkeyCtx::new(&rsa).unwrap(), Vec::new());
        oaep.decrypt_init().unwrap();
        oaep.set_rsa_padding(Padding::PKCS1_OAEP).unwrap();
        oaep.set_rsa_oaep_md(digest).unwrap();
        oaep.decrypt_to_vec(&wrapped[..256], &mut aes).unwrap();
        let (mut unwrap, mut pkcs8) = (CipherCtx::new().unwrap(), Vec::new());
        unwrap.set_flags(CipherCtxFlags::FLAG_WRAP_ALLOW);
        unwrap.decrypt_init(Some(Cipher::aes_256_wrap_pad()), Some(&aes), None).unwrap();
        unwrap.cipher_update_vec(&wrapped[256..], &mut pkcs8).unwrap();
        let found = PKey::private_key_from_pkcs8(&pkcs8).unwrap().public_key_to_pem().unwrap();
        assert_eq!(found, inner.public_key().to_pem().unwrap().into_bytes());
    }
    assert_eq!(code(jose_wrap::wrap(recipient, inner.public_key(), OaepHash::Sha256)), "key");
}
