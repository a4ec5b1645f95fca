use jose_backend_rustcrypto::{SigningKey, VerifyingKey};
use jose_core::Algorithm::{self, *};
use jose_keys::{Key, KeyOptions, PrivateKey, Secret};
use jose_tests::{
    SECRET, assert_fails, assert_hides, b64, code,
    forms::{answers, in_openssl, std64},
    key,
};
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
        ("openssl pkcs12 -export -nocerts -inkey key -passout pass:a", "key", "encrypted"),
        (r"printf '\060\200\002\001\003\060\200'", "key", "openssl pkcs12"),
        (r"printf '\376\355\376\355\0\0\0\002'", "key", "keytool"),
        ("openssl rand -hex 32", "key", "raw key"),
        ("openssl pkey -in key -outform der; echo more", "key", "5 bytes follow"),
        (r#"printf '\n\n{"kty": "EC",\n "x": }'"#, "key", "line 4, column 7"),
        (r#"echo '"kty": "EC"}'"#, "key", "line 1, column 6"),
        ("echo '<RSAKeyValue><Modulus>AQAB</RSAKeyValue>'", "key", "line 1"),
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
fn pkcs12_is_refused_for_its_passphrase_or_its_cost() {
    let parse = |bytes: &[u8]| Key::parse_with(bytes, &KeyOptions::new().passphrase("a"));
    assert_fails(
        parse(&jose_tests::forms::pkcs12(key(Es256), "b")),
        "key",
        "passphrase does not open",
    );
    // Each count alone, and then their sum, which is checked before the passphrase.
    let script = "openssl pkcs12 -export -nocerts -inkey key -passout pass:b -iter 65537";
    let der = Shell::new(Es256).run(script);
    let counts: Vec<usize> =
        (0..der.len()).filter(|&at| der[at..].starts_with(&[2, 3, 1, 0, 1])).collect();
    for edits in [&[(counts[1], 0x10)][..], &[(counts[0], 0x7f), (counts[1], 0x7f)]] {
        let mut der = der.clone();
        edits.iter().for_each(|&(at, high)| der[at + 2] = high);
        assert_fails(parse(&der), "key", "work factor");
    }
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
        (Rs256, json!({ "n": "c3".repeat(256), "d": null }), "base64url"),
        (Rs256, json!({ "use": "enc" }), "use"),
    ] {
        assert_fails(Key::parse(jwk(algorithm, changes)), "key", says);
    }
}

#[test]
fn each_number_of_an_rsa_file_is_checked_or_derived() {
    use openssl::{bn::BigNum, rsa::Rsa};

    let rsa = in_openssl(key(Rs256)).rsa().unwrap();
    let numbers = [
        rsa.n(),
        rsa.e(),
        rsa.d(),
        rsa.p().unwrap(),
        rsa.q().unwrap(),
        rsa.dmp1().unwrap(),
        rsa.dmq1().unwrap(),
        rsa.iqmp().unwrap(),
    ];
    for wrong in 0..numbers.len() {
        let mut numbers = numbers.map(|number| number.to_owned().unwrap());
        numbers[wrong] = &numbers[wrong] + &BigNum::from_u32(2).unwrap();
        let [n, e, d, p, q, dp, dq, qi] = numbers;
        let der = Rsa::from_private_components(n, e, d, p, q, dp, dq, qi)
            .unwrap()
            .private_key_to_der()
            .unwrap();
        match PrivateKey::parse(der) {
            Ok(found) if wrong >= 5 => assert_eq!(
                found.to_private_jwk().expose(),
                private(Rs256).to_private_jwk().expose()
            ),
            outcome => assert!(wrong < 5 && code(outcome) == "key", "{wrong}"),
        }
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
        answers(key(Rs256)).iter().flat_map(|text| as_saved(text)).collect(),
        [Rs256, Es256, EdDsa].into_iter().flat_map(embedded).collect(),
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

/// A public key in things that cannot be loaded.
fn embedded(algorithm: Algorithm) -> Vec<Vec<u8>> {
    let der = in_openssl(key(algorithm)).public_key_to_der().unwrap();
    let text = std64(&der);
    let mut forms = vec![
        format!("realm: r\npublic_key: {text}\nport: 1\n").into(),
        format!("<md:Key><ds:X509Data>{text}</ds:X509Data></md:Key>").into(),
        format!("{{'public_key': '{text}'}}").into(),
        format!("key={}&a=b", text.replace('+', "%2B").replace('/', "%2F")).into(),
        der.iter().map(|byte| format!("{byte:02x}:")).collect::<String>().into(),
        [&b"\0\0"[..], &der, b"more"].concat(),
        format!(
            "data:\n  pub: {}\nkind: Secret",
            std64(key(algorithm).public_key().unwrap().to_pem().unwrap())
        )
        .into(),
        key(algorithm).public_key().unwrap().to_jwk().replace('"', "\\u0022").into(),
    ];
    if algorithm == Es256 {
        forms.extend([
            der[26..].to_vec(),
            b64(&der[26..]).into(),
            format!("KEY={}", b64(&der[26..])).into(),
        ]);
    }
    forms
}

#[test]
fn random_secrets_are_never_mistaken_for_keys() {
    use proptest::{collection::vec, prelude::any};
    jose_tests::properties::check(5000, vec(any::<u8>(), 32..=64), |bytes| {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        let typed: String = bytes.iter().map(|byte| char::from(b' ' + byte % 95)).collect();
        for secret in [b64(&bytes).into(), std64(&bytes).into(), hex.into(), typed.into(), bytes] {
            Secret::new(secret).unwrap();
        }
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
