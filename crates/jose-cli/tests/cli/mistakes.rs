//! Slips that must get their true cause or a warning, and jobs from the payment world.

use jose_tests::{b64, forms, key};
use serde_json::{Value, json};

use crate::Dir;

fn warns(dir: &Dir, command: &str, stdin: impl AsRef<[u8]>, warning: &str) -> Vec<u8> {
    let done = dir.run(command, stdin);
    let said = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success() && said.contains(warning), "{command}: {said}");
    done.stdout
}

fn tlv(tag: u8, body: &[u8]) -> Vec<u8> {
    let length = u8::try_from(body.len()).unwrap();
    [&[tag][..], if length > 127 { &[0x81] } else { &[] }, &[length], body].concat()
}

#[test]
fn a_pin_is_hidden_wherever_its_uri_lands() {
    let (dir, uri) = (Dir::new(), "pkcs11:object=a?pin-value=7391'x");
    for command in [
        "URI",
        "hsm delete URI",
        "sign --exp URI",
        "sign --alg URI --key k",
        "sign --claim URI URI",
        "jws verify --key k URI",
        "sign --URI",
    ] {
        let done = dir.run(&command.replace("URI", uri), "");
        assert!(
            !done.status.success() && !String::from_utf8_lossy(&done.stderr).contains("7391"),
            "{command}"
        );
    }
}

#[test]
fn impossible_keys_are_named() {
    let dir = Dir { env: vec![("JOSECTL_PASSPHRASE", "made-up".into())], ..Dir::new() };
    for numbers in [[0, 8, 1], [1, 8, 1], [3, 8, 1], [2, 0, 1], [2, 8, 0]] {
        let parameters = [tlv(4, &[0; 8]), numbers.map(|it| tlv(2, &[it])).concat()].concat();
        let kdf = [tlv(6, b"\x2b\x06\x01\x04\x01\xda\x47\x04\x0b"), tlv(48, &parameters)].concat();
        let cipher = [tlv(6, b"\x60\x86\x48\x01\x65\x03\x04\x01\x2a"), tlv(4, &[0; 16])].concat();
        let scheme = [
            tlv(6, b"\x2a\x86\x48\x86\xf7\x0d\x01\x05\x0d"),
            tlv(48, &[tlv(48, &kdf), tlv(48, &cipher)].concat()),
        ];
        dir.write("key", tlv(48, &[tlv(48, &scheme.concat()), tlv(4, &[0; 48])].concat()));
        assert!(dir.fails(2, "key", "pubkey --key key", "").contains("scrypt"), "{numbers:?}");
    }
    let ml_dsa = tlv(48, &tlv(6, b"\x60\x86\x48\x01\x65\x03\x04\x03\x11"));
    dir.write("key", tlv(48, &[tlv(2, &[0]), ml_dsa, tlv(4, &[7; 32])].concat()));
    assert!(dir.fails(2, "key", "pubkey --key key", "").contains("bare seed"));
    let pem = key(jose_core::Algorithm::Rs256).public_key().unwrap().to_pem().unwrap();
    dir.write("key", json!({ "kty": "RSA", "e": "AQAB", "n": b64(pem) }).to_string());
    assert!(dir.fails(2, "key", "pubkey --key key", "").contains("text of a whole key"));
}

#[test]
fn surprises_get_a_warning() {
    let dir = Dir::new();
    dir.write("hex", "0123456789abcdef0123456789abcdef\n");
    dir.write("password", "made-up \n");
    warns(&dir, "encrypt --secret-file hex", "x", "--secret-encoding hex");
    warns(&dir, "encrypt --password-file password --p2c 1000", "x", "white space");
    warns(&dir, "encrypt --secret-file hex --cty JWT", "a.b.c\n", "line end");
    warns(&dir, "sign --secret-file hex --exp 1m", r#"{"iat":1}"#, "`iat`");
    let large = format!(
        "encrypt --secret-file hex --header a={0} --header b={0} --header c={0}",
        "a".repeat(90_000)
    );
    dir.fails(
        1,
        "too_large",
        "decrypt --secret-file hex",
        warns(&dir, &large, "x", "bytes in a header"),
    );
}

#[test]
fn a_jwe_that_cannot_be_opened_says_why() {
    let dir = Dir::new();
    dir.write("aes", [0xfe; 32]);
    let (jwe, decrypt) =
        (dir.ok("encrypt --secret-file aes --alg dir", "x"), "decrypt --secret-file aes --alg dir");
    let parts: Vec<_> = jwe.trim().split('.').collect();
    let with =
        |at: usize, part: String| [&parts[..at], &[&part], &parts[at + 1..]].concat().join(".");
    for (code, input, says) in [
        ("malformed", parts[..3].join("."), "this has 3"),
        ("malformed", with(2, b64([0; 16])), "must change to 12 bytes"),
        ("malformed", json!({ "a": { "encData": jwe.trim() } }).to_string(), "jq -r .a.encData"),
        ("algorithm", with(0, b64(r#"{"alg":"dir","enc":"XC20P"}"#)), "not supported here"),
        (
            "algorithm",
            with(0, b64(r#"{"alg":"http://a#kw","enc":"A256GCM"}"#)),
            "not supported here",
        ),
        (
            "algorithm",
            with(0, b64(r#"{"alg":"dir","enc":"A256CBC-HS512"}"#))
                .replace(parts[2], &b64([0; 16]))
                .replace(parts[4], &b64([0; 32])),
            "64 bytes",
        ),
    ] {
        let said = dir.fails(1, code, decrypt, input);
        assert!(
            said.contains(says) && !said.contains("allow it") && !said.contains("signed"),
            "{said}"
        );
    }

    let large = dir.ok("encrypt --secret-file aes --alg dir", vec![b'a'; 1 << 20]);
    let folded = large.as_bytes().chunks(64).collect::<Vec<_>>().join(&b'\n');
    assert!(
        dir.ok("inspect", &folded).contains("A256GCM") && dir.ok(decrypt, &folded).len() == 1 << 20
    );
}

#[test]
fn a_detached_signature_takes_headers_and_a_certificate() {
    let dir = Dir::new();
    dir.write("p12", forms::pkcs12(key(jose_core::Algorithm::Es256), ""));
    dir.write("body", "{}");
    let text = dir.ok(r#"jws sign --key p12 --cert p12 --typ JOSE --header iss=a --header crit=["iss"] --detached body"#, "");
    let header: Value =
        serde_json::from_slice(&jose_tests::unb64(text.split('.').next().unwrap())).unwrap();
    assert!(header["typ"] == "JOSE" && header["x5t#S256"].is_string());
    dir.fails(1, "critical", "jws verify --key p12 --payload body", &text);
    dir.ok("jws verify --key p12 --payload body --crit iss", &text);
}

#[test]
fn a_private_set_is_published_whole_or_not_at_all() {
    let dir = Dir::new();
    let members = ["ES256", "ECDH-ES+A256KW", "HS256"].map(|algorithm| {
        dir.ok(&format!("keygen --alg {algorithm} --format jwk --out {algorithm}"), "");
        let mut jwk: Value = serde_json::from_slice(&dir.read(algorithm)).unwrap();
        jwk["kid"] = "a\u{9b}\u{202e}".into();
        jwk
    });
    dir.write("set", json!({ "keys": members[..2] }).to_string());
    let published = dir.ok("jwks --key set", "");
    assert!(
        published.is_ascii()
            && published.matches("\"kid\"").count() == 2
            && !published.contains("\"d\"")
    );
    dir.write("set", json!({ "keys": members }).to_string());
    assert!(dir.fails(2, "key", "jwks --key set", "").contains("key 3 of the set"));
}

#[test]
fn a_bound_token_needs_its_proof() {
    let dir = Dir::new();
    ["issuer", "client"]
        .iter()
        .for_each(|name| _ = dir.ok(&format!("keygen --alg ES256 --out {name}"), ""));
    let jkt = jose_keys::PublicKey::parse(dir.ok("pubkey --key client", "")).unwrap().thumbprint();
    dir.write(
        "token",
        dir.ok("sign --key issuer --exp 1m", json!({ "cnf": { "jkt": jkt } }).to_string()),
    );
    let request = "--method GET --url https://api.example/é";
    for (signer, status) in [("client", 0), ("issuer", 1)] {
        dir.write(
            "proof",
            dir.ok(&format!("dpop --key {signer} {request} --access-token @token"), ""),
        );
        assert_eq!(
            dir.run(&format!("verify --key issuer --dpop @proof {request} @token"), "")
                .status
                .code(),
            Some(status)
        );
    }
    warns(&dir, "verify --key issuer @token", "", "`cnf`");
}

#[test]
fn a_private_key_is_hidden_wherever_it_lands() {
    let dir = Dir::new();
    dir.ok("keygen --alg ES256 --out key.jwk", "");
    let jwk: Value = serde_json::from_slice(&dir.read("key.jwk")).unwrap();
    for command in
        ["jwks KEY", "decrypt --key key.jwk KEY", "jws sign --key key.jwk --header jwk=KEY"]
    {
        let done = dir.run(&command.replace("KEY", &jwk.to_string()), "");
        let said = String::from_utf8_lossy(&done.stderr);
        assert!(
            !done.status.success() && !said.contains(&jwk["d"].as_str().unwrap()[..16]),
            "{said}"
        );
    }
}

#[test]
fn an_empty_name_and_an_empty_file_are_called_empty() {
    let dir = Dir::new();
    dir.ok("keygen --alg ES256 --out key", "");
    let token = dir.ok("sign --key key --exp 1h", "");
    for command in
        ["sign --key= --exp 1h", "verify --key=", "verify --jwks=", "jwks --key=", "encrypt --key="]
    {
        let message = dir.fails(2, "io", command, &token);
        assert!(message.contains("the name of the file is empty"), "{command}: {message}");
    }
    for (content, cause) in [("", "is empty\n"), (" \r\n", "is empty\n"), ("?", "is neither JSON")]
    {
        dir.write("jwks", content);
        let message = dir.fails(2, "key", "verify --jwks jwks", &token);
        assert!(message.contains(&format!("the key set {cause}")), "{message}");
    }
}
