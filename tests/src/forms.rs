//! Keys as providers and other platforms hand them out, made without the code under test.

use base64::{Engine, engine::general_purpose::STANDARD};
use jose_keys::{Key, PrivateKey};
use openssl::{
    asn1::Asn1Time,
    hash::MessageDigest,
    nid::Nid,
    pkcs12::Pkcs12,
    pkey::{Id, PKey, Private},
    x509::{X509, X509Name, extension::BasicConstraints},
};
use serde_json::{Value, json};

pub fn in_openssl(key: &Key) -> PKey<Private> {
    PKey::private_key_from_pem(private(key).to_private_pem().unwrap().expose()).unwrap()
}

pub fn private(key: &Key) -> &PrivateKey {
    let Key::Private(key) = key else { panic!("{key:?}") };
    key
}

pub fn std64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

/// A certificate for `key`, from the named issuer or else from itself. A name that ends in "CA"
/// makes it an authority.
pub fn certificate(key: &Key, name: &str, issuer: Option<(&Key, &str)>) -> X509 {
    let (signer, issuer) = issuer.unwrap_or((key, name));
    let named = |name| {
        let mut builder = X509Name::builder().unwrap();
        builder.append_entry_by_text("CN", name).unwrap();
        builder.build()
    };
    let (mut builder, signer) = (X509::builder().unwrap(), in_openssl(signer));
    builder.set_version(2).unwrap();
    builder.set_subject_name(&named(name)).unwrap();
    builder.set_issuer_name(&named(issuer)).unwrap();
    builder.set_not_before(&Asn1Time::days_from_now(0).unwrap()).unwrap();
    builder.set_not_after(&Asn1Time::days_from_now(1).unwrap()).unwrap();
    builder.set_pubkey(&in_openssl(key)).unwrap();
    if name.ends_with("CA") {
        builder.append_extension(BasicConstraints::new().critical().ca().build().unwrap()).unwrap();
    }
    let hash =
        if signer.id() == Id::ED25519 { MessageDigest::null() } else { MessageDigest::sha256() };
    builder.sign(&signer, hash).unwrap();
    builder.build()
}

pub fn pem(certificate: &X509) -> String {
    String::from_utf8(certificate.to_pem().unwrap()).unwrap()
}

/// The public half of `key`, in each shape that a provider documents.
pub fn answers(key: &Key) -> Vec<String> {
    let (public, openssl) = (key.public_key().unwrap(), in_openssl(key));
    let spki = std64(openssl.public_key_to_der().unwrap());
    let mut jwk: Value = serde_json::from_str(&public.to_jwk()).unwrap();
    let x5c =
        json!({ "kty": jwk["kty"], "x5c": [std64(certificate(key, "a", None).to_der().unwrap())] });
    jwk["kty"] = format!("{}-HSM", jwk["kty"].as_str().unwrap()).into();
    let in_json = [
        json!({ "realm": "r", "public_key": spki, "token-service": "https://id.example/realms/r", "tokens-not-before": 0 }),
        json!({ "KeyId": "arn:aws:kms:eu-west-1:111122223333:key/1", "PublicKey": spki, "KeyUsage": "SIGN_VERIFY" }),
        json!({ "key": jwk, "attributes": { "enabled": true }, "tags": { "kty": "[none]" } }),
        json!({ "data": { "keys": { "1": { "public_key": public.to_pem().unwrap() } } } }),
        json!({ "SecretString": json!({ "pem": public.to_pem().unwrap() }).to_string() }),
        x5c,
    ];
    in_json.iter().map(Value::to_string).chain(xml(key, false)).collect()
}

/// As .NET's `ToXmlString` writes an RSA key.
pub fn xml(key: &Key, with_private: bool) -> Option<String> {
    let rsa = in_openssl(key).rsa().ok()?;
    let numbers = [
        ("Modulus", rsa.n()),
        ("Exponent", rsa.e()),
        ("P", rsa.p()?),
        ("Q", rsa.q()?),
        ("D", rsa.d()),
    ];
    let numbers = numbers.iter().take(if with_private { 5 } else { 2 });
    let elements: String = numbers
        .map(|(name, number)| format!("<{name}>{}</{name}>", std64(number.to_vec())))
        .collect();
    Some(format!("<RSAKeyValue>{elements}</RSAKeyValue>"))
}

pub fn pkcs12(key: &Key, passphrase: &str) -> Vec<u8> {
    let mut builder = Pkcs12::builder();
    builder.pkey(&in_openssl(key)).cert(&certificate(key, "a", None)).key_iter(2).mac_iter(2);
    builder.build2(passphrase).unwrap().to_der().unwrap()
}

/// With nothing encrypted either, so that a fuzzer's changes reach the bags.
pub fn pkcs12_without_mac(key: &Key) -> Vec<u8> {
    let (mut builder, none) = (Pkcs12::builder(), Nid::from_raw(-1));
    builder.pkey(&in_openssl(key)).cert(&certificate(key, "a", None));
    builder.key_algorithm(none).cert_algorithm(none);
    let with_mac = builder.build2("").unwrap().to_der().unwrap();
    // The version and the content, both with two-byte lengths, and not the MAC after them.
    let len = 3 + 4 + u16::from_be_bytes([with_mac[9], with_mac[10]]);
    [&[0x30, 0x82], &len.to_be_bytes(), &with_mac[4..4 + usize::from(len)]].concat()
}

/// An Ed25519 key with the wrong tag around its public half.
pub fn as_old_ring_wrote(key: &Key) -> Vec<u8> {
    let key = in_openssl(key);
    let (seed, public) = (key.raw_private_key().unwrap(), key.raw_public_key().unwrap());
    [
        &b"\x30\x53\x02\x01\x01\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20"[..],
        &seed,
        b"\xa1\x23\x03\x21\x00",
        &public,
    ]
    .concat()
}
