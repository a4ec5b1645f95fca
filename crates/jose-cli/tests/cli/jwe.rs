use jose_tests::rig::{PIN, SoftHsm, isolated};

use crate::Dir;

#[test]
fn a_generated_key_is_published_and_decrypts() {
    let dir = Dir::new();
    dir.ok("keygen --alg ES256 --out signing.pem", "");
    for (index, options) in
        ["ECDH-ES --curve X25519", "ECDH-ES+A128KW --curve P-521", "RSA-OAEP"].iter().enumerate()
    {
        dir.ok(&format!("keygen --alg {options} --out {index}.jwk"), "");
        dir.write("public", dir.ok(&format!("pubkey --format jwk --key {index}.jwk"), ""));
        dir.write("set", dir.ok(&format!("jwks --key signing.pem --key {index}.jwk"), ""));
        for public in ["public", "set"] {
            let jwe = dir.ok(&format!("encrypt --key {public}"), " text\r\n");
            assert_eq!(
                dir.ok(&format!("decrypt --key {index}.jwk"), format!("Bearer {jwe}")),
                " text\r\n"
            );
            assert_eq!(
                dir.json("inspect --json", &jwe)["header"]["alg"],
                options.split(' ').next().unwrap()
            );
            dir.fails(2, "key", "decrypt --key public", &jwe);
        }
        dir.fails(2, "key", &format!("sign --sub a --no-exp --key {index}.jwk"), "");
    }
    let jwe = dir.ok("encrypt --key 1.jwk --key 2.jwk", "both");
    dir.write(
        "ring",
        [&b"{\"keys\":["[..], &dir.read("0.jwk"), b",", &dir.read("2.jwk"), b"]}"].concat(),
    );
    assert_eq!(dir.ok("decrypt --key ring", &jwe), "both");
    assert_eq!(dir.json("inspect --json", &jwe)["recipients"].as_array().unwrap().len(), 2);
    dir.ok("keygen --alg dir --enc A192CBC-HS384 --out dir", "");
    assert_eq!(dir.ok("decrypt --key dir", dir.ok("encrypt --key dir", "x")), "x");
    assert_eq!(
        dir.json("inspect --json", dir.ok("encrypt --key ring --alg ECDH-ES --header apu=QQ", ""))
            ["header"]["apu"],
        "QQ"
    );
    dir.fails(1, "algorithm", "decrypt --key 1.jwk --enc A128GCM", &jwe);
    dir.fails(2, "usage", "encrypt --key 1.jwk --key 2.jwk --format compact", "");
    dir.fails(2, "ambiguous_key", "encrypt --key ring", "");
    dir.fails(2, "usage", "keygen --alg ES256 --curve P-384 --out x", "");
    dir.fails(2, "usage", "keygen --alg A256KW --bits 3072 --out x", "");
}

#[test]
fn a_nested_token_goes_through_pipes() {
    let dir = Dir::new();
    dir.write("password", "sesame\r\n");
    dir.write("hex", "0f".repeat(16));
    let signed = dir.ok("sign --secret-file secret --sub a --exp 1m", "");
    for (key, extra) in [
        ("--password-file password", "--p2c 1000"),
        ("--secret-file hex --secret-encoding hex", ""),
    ] {
        let jwe = dir.ok(&format!("encrypt --cty JWT {key} {extra}"), &signed);
        assert!(
            dir.fails(1, "malformed", "verify --secret-file secret", &jwe)
                .contains("josectl decrypt")
        );
        assert_eq!(
            dir.json("verify --secret-file secret", dir.ok(&format!("decrypt {key}"), jwe))["sub"],
            "a"
        );
    }
    assert!(!dir.fails(2, "io", "encrypt --password-file sesame", "").contains("sesame"));
    dir.fails(2, "usage", "encrypt --password-file password --secret-file hex", "");
    dir.fails(2, "usage", "encrypt --password-file password --p2c 2000000", "");
    assert!(dir.fails(1, "malformed", "decrypt --password-file password", signed).contains("JWS"));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_key_on_a_token_decrypts() {
    isolated(|| {
        let (mut dir, hsm) = (Dir::new(), SoftHsm::new());
        dir.env = vec![("JOSECTL_MODULE", hsm.module.clone()), ("JOSECTL_PIN", PIN.into())];
        let key = |name: &str| format!("--key pkcs11:token=test;object={name}");
        dir.ok(&format!("keygen --alg ECDH-ES+A256KW --curve X25519 {}", key("x")), "");
        dir.ok(&format!("keygen --alg A128KW {}", key("aes")), "");
        dir.ok("keygen --alg ECDH-ES+A256KW --out ec.jwk", "");
        dir.ok(&format!("hsm import {} ec.jwk", key("ec")), "");
        dir.write("x.pem", dir.ok(&format!("pubkey {}", key("x")), ""));
        for (to, name) in [
            ("--key x.pem".into(), "x"),
            (key("aes"), "aes"),
            ("--key ec.jwk".into(), "ec"),
            (key("ec"), "ec"),
        ] {
            assert_eq!(
                dir.ok(&format!("decrypt {}", key(name)), dir.ok(&format!("encrypt {to}"), "text")),
                "text"
            );
        }
        assert!(
            dir.fails(2, "unsupported", &format!("keygen --alg RSA-OAEP-256 {}", key("r")), "")
                .contains("RSA-OAEP")
        );
        assert_eq!(dir.ok(&format!("hsm delete --yes {}", key("x")), "").lines().count(), 2);
        assert_eq!(dir.json("hsm list --json", "")[0]["keys"].as_array().unwrap().len(), 2);

        // With the PIN and without, none of these is taken for a signing key.
        dir.ok(&format!("keygen --alg RSA-OAEP {}", key("rsa")), "");
        assert_eq!(dir.json(&format!("jwks {}", key("rsa")), "")["keys"][0]["alg"], "RSA-OAEP");
        assert_eq!(dir.json(&format!("jwks {}", key("ec")), "")["keys"][0]["use"], "enc");
        dir.env.pop();
        for name in ["rsa", "ec"] {
            assert_eq!(dir.json(&format!("jwks {}", key(name)), "")["keys"][0]["use"], "enc");
        }
        assert!(!dir.ok("hsm list", "").contains("S256"));
    });
}
