use base64::{Engine, engine::general_purpose::STANDARD};
use jose_backend_aws_kms::{Options, SigningKey, aws_sdk_kms::Client};
use jose_core::{Algorithm::*, Signer};
use jose_keys::PublicKey;
use jose_tests::{
    assert_fails,
    clouds::{aws_client, aws_config},
    code, forms, rfc,
    services::{CREDENTIAL, aws, aws_key, aws_url},
};
use jose_wrap::OaepHash;
use serde_json::json;

use super::{
    conform,
    faults::{Refusals, withstands},
    pair,
    proxy::{Fault, Proxy},
    sign,
};

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn conforms() {
    let client = aws_client(&aws_url());
    for (spec, algorithms) in [
        ("RSA_2048", &[Rs256, Rs384, Rs512, Ps256, Ps384, Ps512][..]),
        ("ECC_NIST_P256", &[Es256]),
        ("ECC_NIST_P384", &[Es384]),
        ("ECC_NIST_P521", &[Es512]),
        ("ECC_SECG_P256K1", &[Es256K]),
        ("ECC_NIST_EDWARDS25519", &[EdDsa, Ed25519]),
    ] {
        let arn = aws_key(spec);
        for &algorithm in algorithms {
            conform(
                SigningKey::open_with(&client, &arn, &Options::new().algorithm(algorithm)).unwrap(),
            );
        }
    }
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn signatures_are_those_of_rfc_7515_and_rfc_8037() {
    let client = aws_client(&aws_url());
    rfc::signatures_without(&[Hs256], |key, algorithm| {
        let spec = match algorithm {
            Rs256 => "RSA_2048",
            Es256 => "ECC_NIST_P256",
            Es512 => "ECC_NIST_P521",
            _ => "ECC_NIST_EDWARDS25519",
        };
        let made = aws(
            "CreateKey",
            json!({ "KeySpec": spec, "KeyUsage": "SIGN_VERIFY", "Origin": "EXTERNAL" }),
        );
        let arn = made["KeyMetadata"]["Arn"].as_str().unwrap();
        let how = json!({ "KeyId": arn, "WrappingAlgorithm": "RSA_AES_KEY_WRAP_SHA_256", "WrappingKeySpec": "RSA_2048" });
        let offer = aws("GetParametersForImport", how);
        let recipient = STANDARD.decode(offer["PublicKey"].as_str().unwrap()).unwrap();
        let recipient = PublicKey::parse(recipient).unwrap();
        let wrapped = jose_wrap::wrap(forms::private(key), &recipient, OaepHash::Sha256).unwrap();
        let material = json!({
            "KeyId": arn,
            "ImportToken": offer["ImportToken"],
            "EncryptedKeyMaterial": forms::std64(wrapped),
            "ExpirationModel": "KEY_MATERIAL_DOES_NOT_EXPIRE",
        });
        aws("ImportKeyMaterial", material);
        pair(SigningKey::open_with(&client, arn, &Options::new().algorithm(algorithm)).unwrap())
    });
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn a_moved_alias_does_not_move_an_open_key() {
    let (client, [old, new]) = (aws_client(&aws_url()), ["ECC_NIST_P256"; 2].map(aws_key));
    aws("CreateAlias", json!({ "AliasName": "alias/moving", "TargetKeyId": old }));
    let before = SigningKey::open(&client, "alias/moving").unwrap();
    sign(&before).unwrap();
    aws("UpdateAlias", json!({ "AliasName": "alias/moving", "TargetKeyId": new }));
    sign(&before).unwrap();

    let after = SigningKey::open(&client, "alias/moving").unwrap();
    assert_eq!([before.exact_name(), after.exact_name()], [&old, &new]);
    assert_ne!(before.key_id(), after.key_id());
}

/// The imitation does not enforce this limit, so the proxy shows that nothing is sent.
#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn ed25519_ends_at_4096_bytes() {
    let proxy = Proxy::new(aws_url());
    let key = SigningKey::open(&aws_client(&proxy.url), &aws_key("ECC_NIST_EDWARDS25519")).unwrap();
    assert_eq!(proxy.with(&[], || code(key.sign(&[7; 4096]))), ("ok", 1));
    let (outcome, requests) = proxy.with(&[], || key.sign(&[7; 4097]));
    assert_fails(outcome, "unsupported", "at most 4096 bytes");
    assert_eq!(requests, 0);
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn a_wrong_key_or_client_is_named() {
    let (client, arn) = (aws_client(&aws_url()), aws_key("ECC_NIST_P256"));
    assert_fails(SigningKey::open(&client, "alias/absent"), "key_not_found", "alias/absent");
    assert_fails(SigningKey::open(&client, ""), "usage", "empty");
    let rsa = Options::new().algorithm(Rs256);
    assert_fails(SigningKey::open_with(&client, &arn, &rsa), "key", "RS256 needs an RSA key");
    let other = aws("CreateKey", json!({ "KeySpec": "RSA_2048", "KeyUsage": "ENCRYPT_DECRYPT" }));
    let other = other["KeyMetadata"]["Arn"].as_str().unwrap();
    assert_fails(SigningKey::open(&client, other), "key", "ENCRYPT_DECRYPT");

    let regionless = Client::from_conf(aws_config(&aws_url()).region(None).build());
    assert_fails(SigningKey::open(&regionless, &arn), "usage", "AWS_REGION");
    let anonymous = aws_sdk_without_credentials();
    assert_fails(SigningKey::open(&anonymous, &arn), "denied", "no usable credentials");
}

fn aws_sdk_without_credentials() -> Client {
    use jose_backend_aws_kms::aws_sdk_kms::config::{BehaviorVersion, Builder, Region};

    let config = Builder::new().behavior_version(BehaviorVersion::latest()).endpoint_url(aws_url());
    Client::from_conf(config.region(Region::new("us-east-1")).build())
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn aws_kms_withstands_faults() {
    let refusal = |status, kind: &str| {
        let message = format!("the request had x-amz-security-token:{CREDENTIAL}");
        Fault::Answer(status, json!({ "__type": kind, "message": message }).to_string())
    };
    let refusals = Refusals {
        passing: vec![
            refusal(400, "ThrottlingException"),
            refusal(500, "KMSInternalException"),
            refusal(500, "KeyUnavailableException"),
        ],
        lasting: vec![
            (refusal(400, "AccessDeniedException"), "denied"),
            (refusal(400, "InvalidSignatureException"), "denied"),
            (refusal(400, "NotFoundException"), "key_not_found"),
            (refusal(400, "DisabledException"), "key"),
            (refusal(400, "KMSInvalidStateException"), "key"),
        ],
    };
    let (proxy, arn) = (Proxy::new(aws_url()), aws_key("ECC_NIST_P256"));
    withstands::<jose_backend_aws_kms::Kms>(&proxy, &aws_client(&proxy.url), &arn, refusals);
}
