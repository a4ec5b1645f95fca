//! A refusal names its cause, and advises only what helps.

use jose_core::{Curve, ecdsa};
use jose_tests::{SECRET, b64, forms::std64, hs256, unb64};
use serde_json::json;

use crate::Dir;

const VERIFY: &str = "verify --secret-file secret";
const CLAIMS: &str = r#"{"exp":9e9}"#;

#[test]
fn what_is_not_one_token_is_named() {
    let (dir, token, other) =
        (Dir::new(), hs256(r#"{"alg":"HS256"}"#, CLAIMS), hs256(r#"{"alg":"HS256"}"#, "{}"));
    for (text, says) in [
        (format!("{token}\n{other}\n"), "more than one"),
        (format!("{token}{other}"), "more than one"),
        (format!("Bearer {token}, Bearer {other}"), "more than one"),
        (json!({ "access_token": token, "id_token": other }).to_string(), "two tokens"),
        (json!({ "access_token": "opaque" }).to_string(), "opaque"),
        (format!("session={token}; Path=/"), "cookie"),
        (format!("Cookie: a=b; session={token}"), "cookie"),
        (format!("{token}~WyJhIl0~"), "SD-JWT"),
        (hs256(r#"{"alg":"HS256","zip":"DEF"}"#, [0xab, 0x56]), "zip"),
        (hs256(r#"{"alg":"HS256","kid":1}"#, CLAIMS), "number"),
    ] {
        let message = dir.fails(1, "malformed", VERIFY, &text);
        assert!(
            message.contains(says)
                && !message.contains("--allow-padding")
                && !message.contains(&token),
            "{message}"
        );
    }
}

#[test]
fn a_wrong_signature_is_explained_where_that_can_be_seen() {
    let (dir, token) = (Dir::new(), hs256(r#"{"alg":"HS256"}"#, CLAIMS));
    let hex: String = SECRET.iter().map(|byte| format!("{byte:02x}")).collect();
    dir.write("token", &token);
    for (stored, given, advised) in [(std64(SECRET), "text", "base64"), (hex, "text", "hex")] {
        let message = dir.fails(
            1,
            "signature",
            &format!("verify --secret-file - --secret-encoding {given} @token"),
            stored,
        );
        assert!(message.contains(&format!("--secret-encoding {advised}")), "{message}");
    }
    assert!(
        !dir.fails(1, "signature", "verify --secret-file - @token", std64([7; 64]))
            .contains("--secret-encoding")
    );

    dir.ok("keygen --alg ES256 --out key", "");
    let signed = dir.ok("sign --key key --sub a --exp 1m --header nonce=n", "");
    let (input, signature) = signed.trim().rsplit_once('.').unwrap();
    let der = ecdsa::jose_to_der(Curve::P256, &unb64(signature)).unwrap();
    for (signature, says) in [(der, "DER"), (vec![1; 64], "Microsoft Graph")] {
        assert!(
            dir.fails(1, "signature", "verify --key key", format!("{input}.{}", b64(signature)))
                .contains(says)
        );
    }
}

#[test]
fn an_option_is_advised_only_if_it_would_help() {
    let dir = Dir::new();
    dir.ok("keygen --alg RS256 --out open", "");
    dir.write("marked", dir.ok("pubkey --key open --format jwk", ""));
    dir.write("public", dir.ok("pubkey --key open", ""));
    let pss = dir.ok("sign --key open --alg PS256 --sub a --exp 1m", "");
    for (keys, token, helps) in [
        ("--key open", pss.clone(), true),
        ("--jwks public", pss.clone(), true),
        ("--key marked", pss.clone(), false),
        ("--jwks marked", pss, false),
        ("--key open", hs256(r#"{"alg":"HS256"}"#, CLAIMS), false),
        ("--secret-file secret", hs256(r#"{"alg":"none"}"#, CLAIMS), false),
    ] {
        assert_eq!(
            dir.fails(1, "algorithm", &format!("verify {keys}"), token).contains("--alg"),
            helps,
            "{keys}"
        );
    }
    let endless = hs256(r#"{"alg":"HS256"}"#, "{}");
    assert!(
        !dir.fails(1, "missing_claim", &format!("{VERIFY} --require exp"), &endless)
            .contains("--no-exp")
    );
    let tiny = jose_tests::process::output(&mut jose_tests::process::command("openssl genrsa 512"));
    assert!(!dir.fails(2, "weak_key", "pubkey --key -", tiny).contains("--allow-weak-key"));
}

#[test]
fn a_key_that_cannot_be_read_gets_a_remedy_that_works() {
    let (dir, seed) = (Dir::new(), "07".repeat(32));
    let message = dir.fails(2, "key", "pubkey --key -", &seed);
    let prefix = message.split([' ', ';']).find(|word| word.starts_with("302e")).unwrap();
    let expected =
        jose_keys::PrivateKey::from_ed25519_seed(&[7; 32]).unwrap().public_key().to_pem().unwrap();
    assert_eq!(dir.ok("pubkey --key -", format!("{prefix}{seed}\n")), expected);

    let message = dir.fails(2, "io", "pubkey --key https://user:hidden@127.0.0.1/keys", "");
    assert!(message.contains("--jwks") && !message.contains("hidden"));
    dir.write("set", r#"{"keys":[{"kty":"oct","kid":1,"k":"AA"}]}"#);
    assert!(
        dir.fails(
            1,
            "unknown_key",
            "verify --jwks set",
            hs256(r#"{"alg":"HS256","kid":"1"}"#, CLAIMS)
        )
        .contains("number")
    );
}

#[test]
fn the_argument_parser_fails_like_the_rest() {
    let dir = Dir::new();
    for (words, says) in [
        ("", "Commands:"),
        ("verify --no-such-flag", "--no-such-flag"),
        ("keygen", "--alg"),
        ("sign --exp \x1b[2J", "--exp"),
        ("decode a.b.c", "josectl inspect"),
        ("encode", "josectl sign"),
    ] {
        let message = dir.fails(2, "usage", words, "");
        assert!(message.contains(says) && !message.contains('\x1b'), "{message}");
    }
    assert!(dir.ok("--version", "").starts_with("josectl "));
}
