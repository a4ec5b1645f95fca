use std::fs;

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm, Claims, Token};
use jose_keyring::Rotation;
use jose_keys::{KeySet, PrivateKey};
use jose_open::{Opener, SigningKey};
use jose_tests::{assert_fails, code, forms, key, lenient};
use tempfile::TempDir;

#[tokio::test]
async fn a_file_signs_under_the_options_and_its_jwks_verifies() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("key-2027-01-01T10:00.pem").to_str().unwrap().to_owned();
    fs::write(&path, forms::pkcs12(key(Algorithm::Rs256), "sesame")).unwrap();
    let opener = Opener::new(Backend).algorithm(Algorithm::Ps256).key_id("mine");
    assert_fails(opener.open(&path), "key", "passphrase");
    let signer = opener
        .passphrase("sesame")
        .key_options(Default::default())
        .open_async(&path)
        .await
        .unwrap();
    let keys = KeySet::new(&signer.jwks(), &Backend);
    let later = Token::new(Claims::new()).sign_async(&signer).await.unwrap().into_string();
    for token in [jose_core::sign(&Claims::new(), &signer).unwrap(), later] {
        jose_core::verify::<Claims>(&token, &keys, &lenient()).unwrap();
        let token = Token::parse(&token).unwrap();
        assert_eq!(
            (token.header().algorithm(), token.header().key_id()),
            (Some("PS256"), Some("mine"))
        );
    }
}

#[test]
fn an_unknown_scheme_is_never_a_path_and_no_pin_is_repeated() {
    let opener = Opener::new(Backend).pin("4711").passphrase("4711");
    for (name, expected) in [
        ("pkcs12:token=a?pin-value=4711", "unsupported"),
        ("my-kms://a/4711", "unsupported"),
        ("arn:aws:kms:us-east-1:4711:key/a", "usage"),
        ("pkcs11:token=a;pin-value=4711?module-path=/absent", "io"),
        ("pkcs11;token=a?pin-value=4711", "io"),
        ("openbao:4711", "usage"),
        ("env:s3cret4711", "usage"),
        ("", "usage"),
    ] {
        let error = opener.open(name).unwrap_err();
        assert_eq!(error.code().as_str(), expected, "{name}");
        assert!(!format!("{error:?} {opener:?}").contains("4711"), "{error}");
    }
}

#[test]
fn a_scheme_belongs_to_one_opener_and_must_obey_the_algorithm() {
    let plain = Opener::new(Backend);
    let own = plain.clone().scheme("my-kms", |name, _| {
        assert_eq!(name, "MY-KMS:a");
        let key = PrivateKey::generate(Algorithm::Es256)?;
        jose_backend_aws_lc::SigningKey::new(&key, Algorithm::Es256).map(SigningKey::new)
    });
    assert_eq!(own.open("MY-KMS:a").unwrap().jwks().keys().len(), 1);
    assert_eq!(code(own.algorithm(Algorithm::Es384).open("MY-KMS:a")), "key");
    assert_eq!(code(plain.open("my-kms://a")), "unsupported");
}

#[test]
fn a_ring_opens_by_its_directory_and_not_by_a_misspelt_uri() {
    let (dir, opener) = (TempDir::new().unwrap(), Opener::new(Backend));
    let name = dir.path().join("keys");
    let made = opener.open_ring(name.to_str().unwrap()).unwrap().rotate(&Rotation::new()).unwrap();
    assert!(name.join(made.unwrap().name()).is_file());
    let wrong = ["pkcs:object=a", "env:RING", "openbao://a"].map(|it| code(opener.open_ring(it)));
    assert_eq!(wrong, ["usage", "usage", "unsupported"]);
}

#[test]
fn debug_shows_the_options_in_force_and_no_secret() {
    let opener = Opener::new(Backend).key_options(jose_keys::KeyOptions::new().allow_weak());
    let opener = opener.passphrase("sesame").pin("sesame");
    let shown = format!("{opener:?}");
    assert!(
        shown.contains("allow_weak: true") && shown.contains("has_passphrase: true"),
        "{shown}"
    );
    jose_tests::assert_hides(&opener, "sesame");
}
