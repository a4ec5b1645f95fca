use jose_tests::{SECRET, b64, hs256, process};

use crate::Dir;

#[test]
fn keygen_makes_private_files_that_every_backend_reads() {
    let backends = [
        ("rustcrypto", true),
        ("openssl", cfg!(feature = "openssl")),
        ("aws-lc", cfg!(feature = "aws-lc")),
    ];
    for options in ["--alg HS512", "--alg PS384 --format jwk", "--alg ES256K", "--alg EdDSA"] {
        let (dir, keygen) = (Dir::new(), format!("keygen {options} --out key"));
        dir.ok(&keygen, "");
        let before = dir.read("key");
        dir.fails(2, "io", &keygen, "");
        assert_eq!(dir.read("key"), before);
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&dir.dir.path().join("key").metadata().unwrap())
                & 0o777,
            0o600
        );

        let token = dir.ok("sign --key key --sub a --exp 1m", "");
        assert!(
            options.contains(dir.json("inspect --json", &token)["header"]["alg"].as_str().unwrap())
        );
        for (backend, is_built) in backends {
            let verify = format!("verify --key key --backend {backend}");
            drop(if is_built {
                dir.ok(&verify, &token)
            } else {
                dir.fails(2, "unsupported", &verify, &token)
            });
        }
    }
}

#[test]
fn keygen_follows_the_file_name_unless_told_a_format() {
    let dir = Dir::new();
    for (name, format, start) in [
        ("a.jwk", "", "{"),
        ("a.json", "", "{"),
        ("a.pem", "", "-"),
        ("b.jwk", "--format pem", "-"),
    ] {
        dir.ok(&format!("keygen --alg ES256 --out {name} {format}"), "");
        assert!(dir.read(name).starts_with(start.as_bytes()), "{name}");
    }
}

#[test]
fn published_keys_verify_and_hold_nothing_private() {
    let dir = Dir::new();
    dir.ok("keygen --alg ES256 --out a", "");
    dir.ok("keygen --alg EdDSA --out b --format jwk", "");
    let jwks = dir.ok("jwks --key a --key b --key a", "");
    assert!(jwks.matches("\"kid\"").count() == 2 && !jwks.contains("\"d\""));
    dir.write("jwks", jwks);
    dir.write("pem", dir.ok("pubkey --key b", ""));
    dir.write("jwk", dir.ok("pubkey --key b --format jwk", ""));

    let token = dir.ok("sign --key b --sub a --exp 1m", "");
    for key in ["--jwks jwks", "--key pem", "--key jwk"] {
        dir.ok(&format!("verify {key}"), &token);
    }
    let renamed = dir.ok("sign --key b --sub a --exp 1m --kid other", "");
    dir.ok("verify --key pem", &renamed);
    dir.fails(1, "unknown_key", "verify --key jwk", &renamed);
    dir.fails(2, "key", "jwks --secret-file secret", "");
    dir.fails(2, "key", "verify --secret-file pem --allow-weak-key", &token);
}

#[test]
fn secrets_come_in_each_encoding() {
    let (mut dir, token) = (Dir::new(), hs256(r#"{"alg":"HS256"}"#, r#"{"exp":9e9}"#));
    let hex: String = SECRET.iter().map(|byte| format!("{byte:02X} ")).collect();
    let text = format!("\u{feff}{}\r\n", str::from_utf8(SECRET).unwrap());
    for (encoding, stored) in
        [("text", text.clone()), ("hex", hex), ("base64", b64(SECRET) + "==\n")]
    {
        dir.env = vec![("S", stored)];
        dir.ok(&format!("verify --secret-env S --secret-encoding {encoding}"), &token);
    }
    dir.write("text", text);
    dir.fails(1, "signature", "verify --secret-file text --secret-encoding raw", &token);
    dir.write("odd", "0123x");
    assert!(
        !dir.fails(2, "key", "verify --secret-file odd --secret-encoding hex", &token)
            .contains("0123")
    );
    dir.write("spaced", [SECRET, b" \r"].concat());
    assert!(
        dir.fails(1, "signature", "verify --secret-file spaced", &token)
            .contains("ends in white space")
    );
    dir.write("short", "short");
    assert!(
        dir.fails(2, "weak_key", "verify --secret-file short", &token).contains("--allow-weak-key")
    );
}

#[test]
fn a_secret_in_the_wrong_place_is_not_repeated() {
    let (dir, secret) = (Dir::new(), str::from_utf8(SECRET).unwrap());
    assert!(!dir.fails(2, "usage", &format!("sign --secret-env {secret}"), "").contains(secret));
    assert!(
        !dir.fails(2, "io", &format!("sign --key {{\"k\":\"{secret}\"}}"), "").contains(secret)
    );
    assert!(
        !dir.fails(2, "io", &format!("sign --key token=a?pin-value={secret}"), "").contains(secret)
    );
    for words in ["keygen --alg ES256 --out", "verify --jwks", "sign --secret-file secret"] {
        assert!(
            !dir.fails(2, "usage", &format!("{words} pkcs11:?pin-value={secret}"), "")
                .contains(secret)
        );
    }
    assert!(dir.fails(2, "io", "sign --key absent.pem", "").contains("absent.pem"));
}

#[test]
fn an_encrypted_key_takes_its_passphrase_from_the_environment() {
    let mut dir = Dir::new();
    let locked = process::output(&mut process::command(
        "openssl genpkey -algorithm ed25519 -aes128 -pass pass:sesame",
    ));
    dir.env = vec![("K", locked)];
    let message = dir.fails(2, "key", "pubkey --key env:K", "");
    assert!(message.contains("env:K") && message.contains("JOSECTL_PASSPHRASE"), "{message}");
    dir.env.push(("JOSECTL_PASSPHRASE", "sesame".into()));
    assert!(dir.ok("pubkey --key env:K", "").starts_with("-----BEGIN PUBLIC KEY"));
}

#[test]
fn a_kid_names_a_published_key_and_picks_one_from_a_set() {
    let dir = Dir::new();
    ["a", "b"].iter().for_each(|name| {
        drop(dir.ok(&format!("keygen --alg ES256 --format jwk --out {name}"), ""))
    });
    dir.write("published", dir.ok("jwks --key a --kid first --key b --kid second", ""));
    dir.ok("verify --jwks published", dir.ok("sign --key b --kid second --sub a --exp 1m", ""));
    dir.fails(2, "usage", "jwks --key a --key b --kid only", "");

    dir.write("set", [&b"{\"keys\":["[..], &dir.read("a"), b",", &dir.read("b"), b"]}"].concat());
    let (sign, kid) = (
        "sign --key set --sub a --exp 1m",
        dir.json("pubkey --key b --format jwk", "")["kid"].clone(),
    );
    dir.ok("verify --key b", dir.ok(&format!("{sign} --kid {}", kid.as_str().unwrap()), ""));
    assert!(dir.fails(2, "ambiguous_key", sign, "").contains("--kid"));
    dir.fails(2, "key_not_found", &format!("{sign} --kid absent"), "");
}
