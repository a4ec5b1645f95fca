use jose_backend_rustcrypto::{SigningKey, VerifyingKey};
use jose_core::Algorithm::{self, *};
use jose_keys::{Key, KeyOptions, PrivateKey, Secret};
use jose_tests::{SECRET, assert_fails, assert_hides, b64, code, key};
use serde_json::{Value, json};

use crate::key_forms::{CERTIFICATE, Shell, as_saved, private};

fn jwk(algorithm: Algorithm, changes: Value) -> String {
    let mut jwk: Value =
        serde_json::from_slice(private(algorithm).to_private_jwk().expose()).unwrap();
    jwk.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    jwk.to_string()
}

#[test]
fn unusable_files_say_what_they_are_and_what_to_do() {
    let shell = Shell::new(Es256);
    let locked = "openssl pkcs8 -topk8 -in key -passout pass:sesame";
    for (script, code, says) in [
        ("true", "key", "empty"),
        ("echo hello", "key", "not a PEM"),
        ("head -n 2 key", "key", "cut short"),
        ("sed 3d key", "key", "damaged"),
        (locked, "key", "encrypted"),
        ("openssl ec -in key -aes128 -passout pass:sesame", "key", "openssl pkcs8 -topk8"),
        ("openssl pkcs12 -export -nocerts -inkey key -passout pass:a", "key", "openssl pkcs12"),
        ("openssl ec -in key -param_enc explicit", "key", "named_curve"),
        ("openssl req -new -subj /CN=a -key key", "key", "CERTIFICATE REQUEST"),
        ("cat key; openssl genpkey -algorithm ed25519", "ambiguous_key", "several"),
        (
            "cat key; openssl genpkey -algorithm ed25519 | openssl pkey -pubout",
            "key",
            "do not belong",
        ),
        ("openssl genrsa 1024", "weak_key", "2048 bits; this one has 1024"),
        ("openssl genpkey -algorithm x25519", "unsupported", "X25519"),
        ("openssl genpkey -algorithm ed448", "unsupported", "Ed448"),
        ("openssl ecparam -genkey -name secp224r1", "unsupported", "P-224"),
    ] {
        println!("{script}");
        assert_fails(Key::parse(shell.run(script)), code, says);
    }
    assert_fails(
        Key::parse_with(shell.run(locked), &KeyOptions::new().passphrase("wrong")),
        "key",
        "passphrase",
    );
    assert_fails(
        Key::parse_with(shell.run("openssl genrsa 768"), &KeyOptions::new().allow_weak()),
        "weak_key",
        "1024",
    );
    assert_fails(PrivateKey::parse(shell.run(CERTIFICATE)), "key", "public");
}

#[test]
fn a_costly_passphrase_is_refused_before_the_work() {
    let mut der = Shell::new(Es256)
        .run("openssl pkcs8 -topk8 -in key -passout pass:a -outform der -iter 8388608 -v2 aes128");
    let count = der.windows(6).position(|window| window == [2, 4, 0, 0x80, 0, 0]).unwrap();
    der[count + 2] = 0x7f;
    assert_fails(Key::parse_with(der, &KeyOptions::new().passphrase("a")), "key", "work factor");
}

#[test]
fn numbers_that_do_not_add_up_are_refused() {
    let identity = b64([&[1][..], &[0; 31]].concat());
    for (algorithm, changes, says) in [
        (Es256, json!({ "y": "AQ", "d": null }), "not a point"),
        (Es256, json!({ "d": "AQ" }), "do not belong"),
        (Es256, json!({ "d": "AA" }), "out of range"),
        (Es256, json!({ "alg": "ES384" }), "P-384"),
        (EdDsa, json!({ "d": b64([1; 32]) }), "do not belong"),
        (EdDsa, json!({ "x": identity, "d": null }), "small order"),
        (Rs256, json!({ "d": "AQ" }), "do not belong"),
        (Rs256, json!({ "p": "Aw" }), "do not belong"),
        (Rs256, json!({ "e": "AQ", "d": null }), "exponent"),
        (Rs256, json!({ "use": "enc" }), "use"),
    ] {
        assert_fails(Key::parse(jwk(algorithm, changes)), "key", says);
    }
}

#[test]
fn a_key_is_bound_only_to_what_it_is_for() {
    let web_crypto = PrivateKey::parse(jwk(Es256, json!({ "key_ops": ["sign"] }))).unwrap();
    assert_eq!(
        [
            code(SigningKey::new(&web_crypto, Es256)),
            code(VerifyingKey::new(web_crypto.public_key(), Es256))
        ],
        ["ok"; 2]
    );
    assert_fails(SigningKey::new(key(Es256K), Es256), "key", "secp256k1");
    assert_fails(SigningKey::new(private(Es256).public_key(), Es256), "key", "public");
    assert_fails(VerifyingKey::new(key(Rs256), Hs256), "key", "needs a secret");
    assert_fails(VerifyingKey::new(key(Hs256), Rs256), "key", "HMAC secret");
    assert_fails(
        SigningKey::new(&Key::parse(jwk(Rs256, json!({ "alg": "PS256" }))).unwrap(), Rs256),
        "key",
        "marked for PS256",
    );
    assert_fails(
        SigningKey::new(&Key::parse(jwk(Es256, json!({ "key_ops": ["verify"] }))).unwrap(), Es256),
        "key",
        "key_ops",
    );
}

#[test]
fn a_secret_must_be_as_long_as_the_hash() {
    let secret =
        |len: usize, options: KeyOptions| Secret::new_with(&SECRET[..len], &options).unwrap();
    assert_fails(
        SigningKey::new(&secret(47, KeyOptions::new()), Hs384),
        "weak_key",
        "48 bytes; this one has 47",
    );
    assert_eq!(code(VerifyingKey::new(&secret(48, KeyOptions::new()), Hs384)), "ok");
    assert_eq!(
        [0, 1].map(|len| code(VerifyingKey::new(
            &secret(len, KeyOptions::new().allow_weak()),
            Hs256
        ))),
        ["weak_key", "ok"]
    );
}

#[test]
fn a_public_key_is_never_a_secret() {
    let (shell, public) = (Shell::new(Rs256), private(Rs256).public_key());
    let scripts = [
        "openssl pkey -in key -pubout -outform der",
        "openssl rsa -in key -RSAPublicKey_out -outform der | openssl base64",
        "openssl pkey -in key -pubout -outform der | od -An -v -tx1 | tr -d ' \\n'",
        "chmod 600 key; ssh-keygen -y -f key",
    ];
    for bytes in [
        scripts.map(|script| shell.run(script)).into(),
        as_saved(&public.to_pem().unwrap()),
        as_saved(&public.to_jwk()),
        vec![
            format!("# note\n{}", public.to_jwk()).into(),
            public.to_jwk().replace('"', "'").into(),
        ],
    ]
    .concat()
    {
        assert_fails(
            Secret::new_with(&bytes, &KeyOptions::new().allow_weak()),
            "key",
            "not an HMAC secret",
        );
        assert_eq!(code(Key::parse(json!({ "kty": "oct", "k": b64(&bytes) }).to_string())), "key");
    }
}

#[test]
fn random_secrets_are_never_mistaken_for_keys() {
    use proptest::{collection::vec, prelude::any};
    jose_tests::properties::check(5000, vec(any::<u8>(), 32..=64), |bytes| {
        Secret::new(&bytes).and(Secret::new(b64(&bytes))).unwrap();
    });
}

#[test]
fn secrets_reach_no_message() {
    let text = str::from_utf8(SECRET).unwrap();
    assert_hides(
        &(key(Hs256), SigningKey::new(key(Hs256), Hs256), KeyOptions::new().passphrase(text)),
        text,
    );
    for broken in [json!({ "kty": "oct", "k": [text] }), json!({ "keys": text }), json!([text])] {
        assert_hides(&Key::parse(broken.to_string()).unwrap_err(), text);
    }
    assert!(format!("{:?}", key(Rs256)).len() < 100);
    let ssh = b"\0\0\0\x13ecdsa-sha2-nistp256\0\0\0\x08nistp2\x1b\0";
    assert_eq!(Key::parse(ssh).unwrap_err().message(), "the OpenSSH key is damaged");
}
