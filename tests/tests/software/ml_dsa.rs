//! ML-DSA's keys. Its signatures are in the conformance suite.

use aws_lc_rs::{
    encoding::{AsDer, AsRawBytes},
    signature::{KeyPair, ML_DSA_44_SIGNING, ML_DSA_65_SIGNING, ML_DSA_87_SIGNING, PqdsaKeyPair},
};
use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm::*, Claims, Issuers, Token, Verifier};
use jose_keyring::{Directory, Ring, Rotation};
use jose_keys::{
    JwkSet, Key, KeyOptions, KeySet, PrivateKey, PublicKey, Secret, backend::VerifyingKey,
};
use jose_remote::RemoteKeys;
use jose_tests::{
    BACKENDS, Pair, assert_fails, assert_hides, b64, backends_for, code, forms,
    http::{Reply, Server},
    key, lenient,
};
use serde_json::{Value, json};

const SEED: [u8; 32] = [0x5a; 32];

fn jwk() -> Value {
    let pair = PqdsaKeyPair::from_seed(&ML_DSA_44_SIGNING, &SEED).unwrap();
    json!({ "kty": "AKP", "alg": "ML-DSA-44", "pub": b64(pair.public_key()), "priv": b64(SEED) })
}

fn tlv(tag: u8, content: &[u8]) -> Vec<u8> {
    match u8::try_from(content.len()) {
        Ok(len @ ..128) => [&[tag, len], content].concat(),
        _ => [&[tag, 0x82], &(content.len() as u16).to_be_bytes()[..], content].concat(),
    }
}

#[test]
fn one_seed_gives_one_key_in_every_form_here_and_in_aws_lc() {
    for (name, level) in [
        ("ML-DSA-44", &ML_DSA_44_SIGNING),
        ("ML-DSA-65", &ML_DSA_65_SIGNING),
        ("ML-DSA-87", &ML_DSA_87_SIGNING),
    ] {
        let theirs = PqdsaKeyPair::from_seed(level, &SEED).unwrap();
        let ours = PrivateKey::parse(theirs.to_pkcs8v1().unwrap()).unwrap();
        let required =
            format!(r#"{{"alg":"{name}","kty":"AKP","pub":"{}"}}"#, b64(theirs.public_key()));
        let kid = b64(openssl::sha::sha256(required.as_bytes()));
        let written = String::from_utf8(ours.to_private_jwk().expose().into()).unwrap();
        let expected = json!({ "kty": "AKP", "alg": name, "use": "sig", "kid": kid, "pub": b64(theirs.public_key()), "priv": b64(SEED) });
        assert_eq!(
            (written.parse::<Value>().unwrap(), written.matches("\"alg\"").count()),
            (expected, 1)
        );

        let pem = String::from_utf8(ours.to_private_pem().unwrap().expose().into()).unwrap();
        assert!(pem.replace('\n', "").contains(&forms::std64(theirs.to_pkcs8v1().unwrap())));
        let spki = theirs.public_key().as_der().unwrap();
        for form in [
            written.as_bytes(),
            pem.as_bytes(),
            spki.as_ref(),
            required.as_bytes(),
            ours.public_key().to_pem().unwrap().as_bytes(),
        ] {
            assert_eq!(PublicKey::parse(form).unwrap().thumbprint(), kid);
            assert_eq!(code(Secret::new(form)), "key");
        }
        assert_hides(&ours, "ZZZZ");
    }
}

#[test]
fn an_expanded_key_counts_only_beside_its_own_seed() {
    let expanded = |seed| {
        let pair = PqdsaKeyPair::from_seed(&ML_DSA_44_SIGNING, seed).unwrap();
        tlv(4, pair.private_key().as_raw_bytes().unwrap().as_ref())
    };
    let pkcs8 = |inner: &[u8]| {
        let head = b"\x02\x01\x00\x30\x0b\x06\x09\x60\x86\x48\x01\x65\x03\x04\x03\x11";
        Key::parse(tlv(0x30, &[&head[..], &tlv(4, inner)].concat()))
    };
    let both = |other| tlv(0x30, &[tlv(4, &SEED), expanded(other)].concat());
    let expected = PublicKey::parse(jwk().to_string()).unwrap();
    assert_eq!(pkcs8(&both(&SEED)).unwrap().public_key().unwrap().parts(), expected.parts());
    assert_fails(pkcs8(&both(&[1; 32])), "key", "do not belong together");
    assert_fails(pkcs8(&expanded(&SEED)), "key", "only its expanded form");
    assert_fails(pkcs8(&tlv(0x80, &SEED[1..])), "key", "a seed of 32 bytes");
}

#[test]
fn a_jwk_must_add_up() {
    for (name, value, expected, says) in [
        ("alg", Value::Null, "key", "no `alg`"),
        ("alg", "ML-DSA-65".into(), "key", "do not belong together"),
        ("alg", "ES256".into(), "unsupported", "an AKP key for"),
        ("pub", Value::Null, "key", "no `pub`"),
        ("priv", b64([1; 32]).into(), "key", "do not belong together"),
        ("priv", b64([1; 2560]).into(), "key", "a seed of 32 bytes"),
    ] {
        let mut jwk = jwk();
        jwk[name] = value;
        assert_fails(Key::parse(jwk.to_string()), expected, says);
    }
    let short = json!({ "kty": "AKP", "alg": "ML-DSA-65", "pub": jwk()["pub"] });
    assert_fails(Key::parse(short.to_string()), "key", "1952 bytes");
    assert_fails(
        VerifyingKey::with_backend(&Backend, key(MlDsa44), MlDsa65),
        "key",
        "use ML-DSA-44",
    );
    assert!(jose_jwe::Key::parse(key(MlDsa44).public_key().unwrap().to_pem().unwrap()).is_err());
}

#[test]
fn a_published_seed_is_not_trusted() {
    let document = json!({ "keys": [jwk()] }).to_string();
    assert_eq!(JwkSet::parse(&document).unwrap().keys().len(), 1);
    assert!(JwkSet::parse_published(&document, &KeyOptions::new()).unwrap().keys().is_empty());
}

#[test]
fn a_context_is_refused_and_old_openssl_names_the_remedy() {
    let ours = Key::parse(jwk().to_string()).unwrap();
    let theirs = ml_dsa::ExpandedSigningKey::<ml_dsa::MlDsa44>::from_seed(&SEED.into());
    for (context, verdict) in [(&b""[..], "ok"), (b"context", "signature")] {
        let signature = theirs.sign_deterministic(b"message", context).unwrap().encode();
        for backend in backends_for(MlDsa44) {
            assert_eq!(
                code(Pair::new(backend, &ours, MlDsa44).verifier.verify(b"message", &signature)),
                verdict
            );
        }
    }
    if backends_for(MlDsa44).len() < BACKENDS.len() {
        assert_fails(
            VerifyingKey::with_backend(BACKENDS[1], &ours, MlDsa44),
            "unsupported",
            "use the AWS-LC",
        );
    }
}

#[tokio::test]
async fn a_rings_tokens_verify_through_local_and_remote_sets() {
    let (dir, server) = (tempfile::tempdir().unwrap(), Server::http().await);
    let ring = Ring::open(Directory::new(dir.path(), jose_backend_rustcrypto::Backend)).unwrap();
    let made = ring.rotate(&Rotation::new().algorithm(MlDsa87)).unwrap().unwrap();
    assert!(made.name().ends_with("Z-ML-DSA-87"));
    let (token, jwks) = (ring.sign(&Claims::new()).unwrap(), ring.jwks().unwrap());
    assert_eq!(token.rsplit('.').next().unwrap().len(), 6170);
    Token::parse(&token).unwrap().verify(&KeySet::new(&jwks, &Backend)).unwrap();

    server.serve("/keys", Reply::ok(jwks.to_json()));
    let remote = RemoteKeys::jwks(server.url("/keys")).build(Backend).unwrap();
    Issuers::single(remote, lenient()).verify::<Claims>(&token).await.unwrap();
}
