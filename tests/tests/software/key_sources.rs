//! Keys from providers and other platforms, alone and several together.

use jose_backend_aws_lc::{Backend, SigningKey};
use jose_core::{
    Algorithm::{self, *},
    Curve, Family, Token,
};
use jose_keys::{JwkSet, Key, KeyOptions, KeySet, PrivateKey, PublicKey, backend::PublicParts};
use jose_tests::{
    assert_fails, b64, code,
    forms::{self, certificate, in_openssl, pem, std64},
    key, lenient,
};
use openssl::hash::MessageDigest;
use serde_json::{Value, json};

use crate::key_forms::{KINDS, Shell, assert_is};

fn public_pem(key: &Key) -> String {
    key.public_key().unwrap().to_pem().unwrap()
}

/// The verdict of `set` on a token by `key` with exactly these header members.
fn verdict(set: impl AsRef<[u8]>, key: &Key, header: Value) -> &'static str {
    let mut token = Token::new(json!({})).without_key_id();
    header
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(name, value)| token.header_mut().set(name, value).unwrap());
    let token = token.sign(&SigningKey::new(key, key.default_algorithm()).unwrap()).unwrap();
    let keys = KeySet::new(&JwkSet::parse_published(set, &KeyOptions::new()).unwrap(), &Backend);
    code(jose_core::verify::<Value>(token.as_str(), &keys, &lenient()))
}

#[test]
fn a_key_is_found_in_what_providers_and_platforms_write() {
    for algorithm in KINDS {
        forms::answers(key(algorithm))
            .iter()
            .for_each(|text| assert_is(algorithm, false, text, text));
    }
    assert_is(Rs256, true, forms::xml(key(Rs256), true).unwrap(), "XML");
    assert_is(Es256, true, forms::pkcs12_without_mac(key(Es256)), "PKCS#12");
    let mut ring = forms::as_old_ring_wrote(key(EdDsa));
    assert_is(EdDsa, true, &ring, "ring");
    ring[20] ^= 1;
    assert_fails(Key::parse(ring), "key", "do not belong");

    let x5c = [std64(certificate(key(Es256), "a", None).to_der().unwrap())];
    for mut other in [json!({ "kty": "RSA" }), json!({ "kty": "EC", "crv": "P-384" })] {
        other["x5c"] = json!(x5c);
        assert_fails(Key::parse(other.to_string()), "key", "another type");
    }
}

#[test]
fn raw_keys_are_taken_under_the_name_of_their_type() {
    let openssl = in_openssl(key(EdDsa));
    let (seed, point) = (openssl.raw_private_key().unwrap(), openssl.raw_public_key().unwrap());
    let same = |algorithm: Algorithm, found: &PublicKey| {
        assert_eq!(found.parts(), key(algorithm).public_key().unwrap().parts())
    };
    for raw in [seed.clone(), [&seed[..], &point].concat()] {
        same(EdDsa, PrivateKey::from_ed25519_seed(&raw).unwrap().public_key());
    }
    same(EdDsa, &PublicKey::from_ed25519_point(&point).unwrap());
    assert_eq!(code(PrivateKey::from_ed25519_seed(&[&point[..], &seed].concat())), "key");

    for algorithm in KINDS {
        let Family::Ecdsa(curve) = algorithm.family() else { continue };
        let scalar = in_openssl(key(algorithm)).ec_key().unwrap().private_key().to_vec();
        same(algorithm, PrivateKey::from_ec_scalar(curve, &scalar).unwrap().public_key());
        let PublicParts::Ec { point, .. } = key(algorithm).public_key().unwrap().parts() else {
            panic!()
        };
        [&point[..], &point[1..]]
            .iter()
            .for_each(|raw| same(algorithm, &PublicKey::from_ec_point(curve, raw).unwrap()));
    }
    assert_fails(PrivateKey::from_ec_scalar(Curve::P384, &seed), "key", "48 bytes");
}

#[test]
fn a_chain_in_any_order_stands_for_its_leaf() {
    let root = pem(&certificate(key(Es512), "root CA", None));
    let middle = pem(&certificate(key(Es384), "middle CA", Some((key(Es512), "root CA"))));
    let leaf = pem(&certificate(key(Es256), "leaf", Some((key(Es384), "middle CA"))));
    for chain in [[&*leaf, &middle, &root], [&root, &middle, &leaf], [&leaf, "", &root]]
        .map(|chain| chain.concat())
    {
        assert_is(Es256, false, &chain, &chain);
        assert_eq!(
            [Es256, Es512].map(|algorithm| verdict(&chain, key(algorithm), json!({}))),
            ["ok", "unknown_key"]
        );
    }
    // Or its issuer would be taken for it.
    let damaged: String = leaf
        .split_inclusive('\n')
        .enumerate()
        .filter(|(at, _)| *at != 2)
        .map(|(_, line)| line)
        .collect();
    assert_fails(Key::parse(damaged + &middle), "key", "damaged");
}

#[test]
fn several_keys_are_never_taken_for_the_first() {
    let (a, b) = (key(Rs256), &Key::generate(Rs256).unwrap());
    let der = |key| in_openssl(key).public_key_to_der().unwrap();
    let own = |key| pem(&certificate(key, "signing", None));
    let ssh = Shell::new(Es256)
        .run("for id in a b; do ssh-keygen -q -t ed25519 -N '' -f $id; cat $id.pub; done");
    let texts = [
        public_pem(a) + &public_pem(b),
        own(a) + &own(b),
        public_pem(a) + &own(b),
        public_pem(a) + &b.public_key().unwrap().to_jwk(),
        public_pem(a) + str::from_utf8(&ssh).unwrap().lines().next().unwrap(),
        format!("KEY={}\nOLD=\"{}\"", std64(der(b)), public_pem(a)),
        json!({ "a": std64(der(a)), "b": std64(&der(b)[..280]) }).to_string(),
        json!({ "a": public_pem(a).lines().collect::<Vec<_>>(), "b": std64(der(b)) }).to_string(),
        format!(
            "<Keys>{}<X509Certificate>{}</X509Certificate></Keys>",
            forms::xml(a, false).unwrap(),
            std64(certificate(b, "b", None).to_der().unwrap())
        ),
        json!({ "a": own(a), "b": own(b) }).to_string(),
        json!({ "a": std64(der(a)), "b": [std64(der(b))] }).to_string(),
        format!(r#"{{"key":"{}","key":"{}"}}"#, std64(der(a)), std64(der(b))),
        format!("<Keys>{}{}</Keys>", forms::xml(a, false).unwrap(), forms::xml(b, false).unwrap()),
    ];
    let private = [a, b].map(|key| in_openssl(key).private_key_to_pkcs8().unwrap()).concat();
    for bytes in
        texts.map(String::into_bytes).into_iter().chain([[der(a), der(b)].concat(), private, ssh])
    {
        assert_eq!(
            code(Key::parse(&bytes)),
            "ambiguous_key",
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert_is(Rs256, false, public_pem(a) + &own(a), "one key twice");
    assert_is(Rs256, false, public_pem(a) + &a.public_key().unwrap().to_jwk(), "in two forms");
    let secret = String::from_utf8(in_openssl(a).private_key_to_pem_pkcs8().unwrap()).unwrap();
    assert_is(
        Rs256,
        true,
        json!({ "key": secret, "peer": std64(der(b)) }).to_string(),
        "beside a peer's",
    );
}

#[test]
fn maps_of_certificates_and_files_of_pem_are_sets() {
    let (a, b) = (key(Es256), &Key::generate(Es256).unwrap());
    let secret = String::from_utf8(in_openssl(a).private_key_to_pem_pkcs8().unwrap()).unwrap();
    let map = json!({ "a": pem(&certificate(a, "x", None)), "b": pem(&certificate(b, "x", None)), "leaked": secret });
    let verdicts =
        ["a", "b", "leaked"].map(|kid| verdict(map.to_string(), a, json!({ "kid": kid })));
    assert_eq!(verdicts, ["ok", "signature", "unknown_key"]);

    assert_fails(JwkSet::parse(map.to_string().replace('}', ",}")), "key", "column");

    let file = public_pem(a) + &public_pem(b) + &public_pem(key(Rs256));
    let by_kubernetes = b64(openssl::sha::sha256(&in_openssl(b).public_key_to_der().unwrap()));
    for kid in [by_kubernetes, b.public_key().unwrap().thumbprint()] {
        assert_eq!(verdict(&file, b, json!({ "kid": kid })), "ok");
    }
    assert_eq!(verdict(&file, key(Rs256), json!({})), "ok");
    assert_fails(JwkSet::parse(file + &secret), "key", "private");
    assert_fails(JwkSet::parse(&forms::answers(a)[0]), "key", "as a key");
}

#[test]
fn a_token_with_no_kid_finds_its_key_by_its_certificate() {
    let keys = [key(Es256).clone(), Key::generate(Es256).unwrap()];
    let certificates = keys.each_ref().map(|key| certificate(key, "x", None));
    for (name, hash) in [("x5t", MessageDigest::sha1()), ("x5t#S256", MessageDigest::sha256())] {
        let thumbprint = |at: usize| b64(certificates[at].digest(hash).unwrap());
        let stating = |member: &str| {
            let jwk = |at: usize| {
                let mut jwk: Value =
                    serde_json::from_str(&keys[at].public_key().unwrap().to_jwk()).unwrap();
                jwk[member] = thumbprint(at).into();
                jwk
            };
            json!({ "keys": [jwk(0), jwk(1)] }).to_string()
        };
        let chains = certificates
            .each_ref()
            .map(|it| json!({ "kty": "EC", "x5c": [std64(it.to_der().unwrap())] }));
        for set in [
            stating(name),
            stating("kid"),
            json!(chains).to_string(),
            certificates.iter().map(pem).collect(),
        ] {
            let verdicts = [thumbprint(1), thumbprint(0), "other".into()]
                .map(|it| verdict(&set, &keys[1], json!({ name: it })));
            assert_eq!(verdicts, ["ok", "signature", "unknown_key"], "{set}");
        }
    }
}
