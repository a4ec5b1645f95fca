use jose_tests::services::{CREDENTIAL, aws_environment, aws_key, bao, bao_key, bao_url};
use serde_json::json;

use crate::Dir;

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn a_kms_key_signs_and_shows_its_public_half() {
    let dir = Dir { env: aws_environment(), ..Dir::new() };
    let key = format!("--key awskms:///{} --alg PS256", aws_key("RSA_2048"));
    let token = dir.ok(&format!("sign {key} --sub a --exp 1m"), "");
    dir.write("set", dir.ok(&format!("jwks {key}"), ""));
    assert_eq!(dir.json("verify --jwks set", &token), dir.json(&format!("verify {key}"), &token));

    dir.write("large", vec![7; 100_000]);
    dir.write("public", dir.ok(&format!("pubkey {key}"), ""));
    let detached = dir.ok(&format!("jws sign {key} --detached large"), "");
    dir.ok("jws verify --key public --alg PS256 --payload large", detached);

    assert!(dir.fails(2, "usage", "pubkey --key awskms://alias/a", "").contains("three slashes"));
    dir.fails(2, "unsupported", "encrypt --key awskms:///alias/a", "");
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn a_transit_key_verifies_in_every_version_and_each_server_gets_its_own_token() {
    let variables = [
        ("BAO_ADDR", bao_url()),
        ("BAO_TOKEN", String::new()),
        ("VAULT_ADDR", bao_url().replace("127.0.0.1", "localhost")),
        ("VAULT_TOKEN", CREDENTIAL.into()),
    ];
    let dir = Dir { env: variables.into(), ..Dir::new() };
    bao_key("cli", "ed25519");
    let old = dir.ok("sign --key hashivault://cli --sub a --exp 1m", "");
    bao("transit/keys/cli/rotate", json!({}));
    assert_eq!(dir.json("verify --key hashivault://cli", old)["sub"], "a");
    assert_eq!(dir.json("jwks --key hashivault://cli", "")["keys"].as_array().unwrap().len(), 2);
    assert!(
        dir.fails(2, "denied", "pubkey --key openbao://cli", "").contains("no token was given")
    );
}
