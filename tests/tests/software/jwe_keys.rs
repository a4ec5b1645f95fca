//! Keys for encryption, alone and in sets.

use std::{collections::HashMap, sync::Arc};

use jose_backend_aws_lc::{
    Backend,
    jwe::{
        self, Algorithm::*, Curve, DecryptingKey, EncryptingKey, Encryption, JwkSet, Key, KeySet,
    },
};
use jose_core::Algorithm::{Es256, Rs256};
use jose_tests::{
    assert_fails, assert_hides, b64, code,
    encryption::{TEXT, key},
    http::{Reply, Server},
    lenient,
};
use serde_json::{Value, json};

use crate::key_forms::Shell;

fn jwk(key: &Key, changes: Value) -> Value {
    let mut jwk: Value = serde_json::from_slice(key.to_private_jwk().unwrap().expose()).unwrap();
    changes.as_object().unwrap().iter().for_each(|(name, value)| jwk[name] = value.clone());
    jwk
}

#[test]
fn x25519_is_read_and_written_as_openssl_does() {
    let shell = Shell::new(Es256);
    let private = shell.run("openssl genpkey -algorithm x25519 | tee x");
    let key = Key::parse(&private).unwrap();
    assert_eq!(key.to_private_pem().unwrap().expose(), private);
    assert_eq!(key.to_pem().unwrap().as_bytes(), shell.run("openssl pkey -in x -pubout"));
    for form in [
        key.to_jwk().unwrap().into(),
        key.to_private_jwk().unwrap().expose().to_vec(),
        shell.run("openssl pkey -in x -pubout -outform der"),
    ] {
        assert!(Key::parse(&form).unwrap().is_same(&key));
        assert!(jose_keys::Key::parse(&form).is_err() && jose_keys::Secret::new(&form).is_err());
    }
    let parts = key.public_parts().unwrap();
    assert_eq!(code(jose_keys::PublicKey::from_parts(parts, &Default::default())), "unsupported");
    assert_fails(
        Key::parse(jwk(&key, json!({ "x": b64([9; 32]) })).to_string()),
        "key",
        "do not belong",
    );
    assert_fails(
        Key::parse(json!({ "kty": "OKP", "crv": "X25519", "x": b64([0; 32]) }).to_string()),
        "key",
        "small order",
    );
}

#[test]
fn a_key_is_bound_only_to_what_it_is_for() {
    let (rsa, aes) = (key(RsaOaep256), key(A256Kw));
    for (key, changes, expected, says) in [
        (&rsa, json!({ "use": "sig" }), "key", "\"sig\""),
        (&rsa, json!({ "alg": "RS256" }), "key", "signs"),
        (&rsa, json!({ "key_ops": ["sign"] }), "key", "key_ops"),
        (&rsa, json!({ "alg": "RSA1_5" }), "unsupported", "RSA1_5"),
        (&rsa, json!({ "alg": "ECDH-ES" }), "key", "needs"),
        (&aes, json!({ "alg": "A128KW" }), "key", "16 bytes"),
        (&aes, json!({ "alg": "A128GCM" }), "key", "16 bytes"),
        (&aes, json!({ "alg": "PBES2-HS256+A128KW" }), "key", "password"),
    ] {
        assert_fails(Key::parse(jwk(key, changes).to_string()), expected, says);
    }
    for algorithm in [jose_core::Algorithm::EdDsa, jose_core::Algorithm::Es256K] {
        assert_fails(
            Key::parse(jose_tests::key(algorithm).public_key().unwrap().to_pem().unwrap()),
            "key",
            "X25519",
        );
    }
    assert_fails(DecryptingKey::new(&aes, A256GcmKw), "key", "marked for A256KW");
    assert_fails(
        DecryptingKey::new(&rsa.public_key().unwrap(), RsaOaep256),
        "key",
        "cannot decrypt",
    );
    assert_fails(Key::from_secret([1; 20]), "key", "20 bytes");
    assert_fails(
        EncryptingKey::from_password(&jwe::Password::new("p").unwrap(), A128Kw),
        "key",
        "not a password",
    );
    assert_eq!(code(jwe::Password::new("")), "weak_key");

    let parse = |key: &Key, changes| Key::parse(jwk(key, changes).to_string()).unwrap();
    let only_wraps = parse(&aes, json!({ "key_ops": ["wrapKey"] }));
    let only_wraps = Key::parse(only_wraps.to_private_jwk().unwrap().expose()).unwrap();
    assert_eq!(
        [
            code(EncryptingKey::new(&only_wraps, A256Kw)),
            code(DecryptingKey::new(&only_wraps, A256Kw))
        ],
        ["ok", "key"]
    );
    // As Web Crypto exports them.
    EncryptingKey::new(&parse(&rsa, json!({ "key_ops": ["decrypt"] })), RsaOaep256).unwrap();
    EncryptingKey::new(&parse(&key(EcdhEs), json!({ "d": null, "key_ops": [] })), EcdhEs).unwrap();

    let direct = parse(&aes, json!({ "alg": "A128CBC-HS256" }));
    let text =
        jwe::encrypt(TEXT, &EncryptingKey::new(&direct, direct.default_algorithm()).unwrap())
            .unwrap();
    let gcm = parse(&aes, json!({ "alg": "dir" })).with_encryption(Encryption::A256Gcm).unwrap();
    assert_eq!(
        [&direct, &gcm]
            .map(|key| code(jwe::decrypt(&text, &DecryptingKey::new(key, Dir).unwrap()))),
        ["ok", "algorithm"]
    );
    assert_hides(
        &(&aes, DecryptingKey::new(&aes, A256Kw)),
        jwk(&aes, json!({}))["k"].as_str().unwrap(),
    );
}

#[test]
fn stores_find_a_key_by_its_kid_or_its_algorithm() {
    let (a, b, nameless) = (
        Key::generate(A256Kw).unwrap().with_key_id("a"),
        Key::generate(A256Kw).unwrap().with_key_id("b"),
        key(RsaOaep256),
    );
    let members = [
        jwk(&a, json!({})),
        jwk(&a, json!({})),
        jwk(&b, json!({})),
        jwk(&nameless, json!({ "kid": null, "alg": null })),
        jwk(&b, json!({ "kid": "s", "use": "sig" })),
    ];
    let jwks = JwkSet::parse(json!({ "keys": members }).to_string()).unwrap();
    let set = KeySet::new(&jwks, Backend);
    let to = |key: &Key| EncryptingKey::new(key, key.default_algorithm()).unwrap();
    let sealed = |to: EncryptingKey| jwe::encrypt(TEXT, &to).unwrap();
    let prepared =
        [&a, &b, &nameless].map(|key| DecryptingKey::new(key, key.default_algorithm()).unwrap());
    let names = ["a".into(), "b".into(), nameless.thumbprint().unwrap()];
    let map: HashMap<String, _> = names.into_iter().zip(prepared.clone()).collect();
    for (text, expected) in [
        (sealed(to(&a)), "ok"),
        (sealed(to(&b)), "ok"),
        (sealed(to(&nameless)), "ok"),
        (sealed(to(&nameless).without_key_id()), "ok"),
        (sealed(to(&a).without_key_id()), "unknown_key"),
        (sealed(to(&a).with_key_id("b")), "decrypt"),
        (sealed(to(&nameless).with_key_id("a")), "algorithm"),
    ] {
        assert_eq!(
            [
                code(jwe::decrypt(&text, &set)),
                code(jwe::decrypt(&text, &map)),
                code(jwe::decrypt(&text, &prepared))
            ],
            [expected; 3]
        );
    }
    assert_fails(jwe::decrypt(&sealed(to(&b).with_key_id("s")), &set), "unknown_key", "\"sig\"");
    let sha1 = sealed(EncryptingKey::new(&nameless, RsaOaep).unwrap());
    let wider = KeySet::with_algorithms(&jwks, Arc::new(Backend), &[RsaOaep]);
    assert_eq!(
        [code(jwe::decrypt(&sha1, &set)), code(jwe::decrypt(&sha1, &wider))],
        ["algorithm", "ok"]
    );
    assert_eq!(code(jwks.only()), "ambiguous_key");

    let curves: JwkSet =
        Curve::ALL.iter().map(|it| Key::generate_on(EcdhEs, *it).unwrap()).collect();
    let text = sealed(to(&curves.keys()[2]).without_key_id());
    assert_eq!(code(jwe::decrypt(&text, &KeySet::new(&curves, Backend))), "ok");
    let public = KeySet::new(&JwkSet::parse(curves.to_json()).unwrap(), Backend);
    assert_fails(jwe::decrypt(&text, &public), "key", "cannot decrypt");
}

#[tokio::test]
async fn a_published_set_has_keys_for_both_uses_and_neither_serves_the_other() {
    let (rsa, curved) = (jose_tests::key(Rs256), Key::generate_on(EcdhEs, Curve::X25519).unwrap());
    let jose_keys::Key::Private(private) = rsa else { unreachable!() };
    // The same numbers as the token's signer, published for encryption.
    let twin = Key::parse(private.to_private_pem().unwrap().expose()).unwrap();
    let document = JwkSet::from_iter([twin, curved.clone()])
        .to_json_with(&jose_keys::JwkSet::from_iter([jose_tests::key(Es256).clone()]));
    let mut published: Value = serde_json::from_str(&document).unwrap();
    published["keys"].as_array_mut().unwrap().push(jwk(&key(A256Kw), json!({ "kid": "leaked" })));
    let server = Server::http().await;
    server.serve("/keys", Reply::ok(published.to_string()));
    let remote = jose_remote::RemoteKeys::jwks(server.url("/keys")).build(Backend).unwrap();

    let found = remote.encryption_keys().await.unwrap();
    assert_eq!(found.keys().len(), 2);
    assert_fails(found.get("leaked"), "key", "published");
    let text = jwe::encrypt(
        TEXT,
        &EncryptingKey::new(found.get(&curved.thumbprint().unwrap()).unwrap(), EcdhEs).unwrap(),
    )
    .unwrap();
    assert_eq!(jwe::decrypt(&text, &DecryptingKey::new(&curved, EcdhEs).unwrap()).unwrap(), TEXT);

    let verifiers = remote.keys().await.unwrap();
    let verdict = |algorithm| {
        code(jose_core::verify::<Value>(
            &jose_core::sign(&json!({}), &jose_tests::Pair::of(algorithm).signer).unwrap(),
            &verifiers,
            &lenient(),
        ))
    };
    assert_eq!([Es256, Rs256].map(verdict), ["ok", "unknown_key"]);
}

#[test]
fn a_repeated_secret_in_a_set_is_neither_ambiguous_nor_lost() {
    use jose_jwe::{Algorithm::Dir, JwkSet, Key, KeySet, Recipient};
    use serde_json::json;

    let (cbc, gcm) = ("A128CBC-HS256", "A256GCM");
    let jwk = |(kid, alg): (Option<&str>, &str)| {
        let mut jwk = json!({ "kty": "oct", "alg": alg, "k": jose_tests::b64([7; 32]) });
        jwk.as_object_mut().unwrap().extend(kid.map(|kid| ("kid".into(), kid.into())));
        jwk
    };
    let (a, b) = (Some("a"), Some("b"));
    for (members, senders) in [
        (&[(a, cbc), (b, gcm)][..], &[(None, cbc), (None, gcm), (b, gcm)][..]),
        (&[(a, cbc), (b, gcm), (b, gcm)], &[(None, gcm), (b, gcm)]),
        (&[(a, cbc), (a, gcm)], &[(a, cbc), (a, gcm), (None, cbc), (None, gcm)]),
        (&[(a, gcm), (b, gcm)], &[(None, gcm), (a, gcm), (b, gcm)]),
        (&[(None, gcm), (None, gcm)], &[(None, gcm)]),
        (&[(a, gcm), (a, "dir")], &[(a, gcm), (None, gcm)]),
        (&[(a, gcm), (b, "dir")], &[(None, cbc)]),
    ] {
        let mut keys: Vec<_> = members.iter().copied().map(jwk).collect();
        for _ in 0..2 {
            keys.reverse();
            let jwks = JwkSet::parse(json!({ "keys": keys }).to_string()).unwrap();
            let set = KeySet::new(&jwks, jose_backend_rustcrypto::Backend);
            for &sender in senders {
                let backend = jose_tests::encryption::backends()[0].clone();
                let key = Key::parse(jwk(sender).to_string()).unwrap();
                let jwe = jose_jwe::encrypt(b"text", &Recipient::new(backend, &key, Dir).unwrap());
                let outcome = code(jose_jwe::decrypt(&jwe.unwrap(), &set));
                assert_eq!(outcome, "ok", "{sender:?} in {keys:?}");
            }
        }
    }
}
