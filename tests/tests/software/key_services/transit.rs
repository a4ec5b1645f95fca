use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use jose_backend_vault::{Builder, Options, Sensitive, SigningKey};
use jose_core::Algorithm::*;
use jose_keys::PublicKey;
use jose_tests::{
    assert_fails, assert_hides, code, forms,
    http::{Reply, Server},
    rfc,
    services::{CREDENTIAL, bao, bao_delete, bao_key, bao_read, bao_url},
};
use jose_wrap::OaepHash;
use serde_json::json;

use super::{bao_client, conform, pair, sign};

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn conforms() {
    let client = bao_client(&bao_url());
    for (kind, algorithms) in [
        ("rsa-2048", &[Rs256, Rs384, Rs512, Ps256, Ps384, Ps512][..]),
        ("ecdsa-p256", &[Es256]),
        ("ecdsa-p384", &[Es384]),
        ("ecdsa-p521", &[Es512]),
        ("ed25519", &[EdDsa, Ed25519]),
        ("mldsa-44", &[MlDsa44]),
        ("mldsa-65", &[MlDsa65]),
        ("mldsa-87", &[MlDsa87]),
    ] {
        bao_key(kind, kind);
        for &algorithm in algorithms {
            conform(
                SigningKey::open_with(&client, kind, &Options::new().algorithm(algorithm)).unwrap(),
            );
        }
    }
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn signatures_are_those_of_rfc_7515_and_rfc_8037() {
    let (client, read) = (bao_client(&bao_url()), bao_read("transit/wrapping_key"));
    let recipient = PublicKey::parse(read["data"]["public_key"].as_str().unwrap()).unwrap();
    rfc::signatures_without(&[Hs256], |key, algorithm| {
        let kind = match algorithm {
            Rs256 => "rsa-2048",
            Es256 => "ecdsa-p256",
            Es512 => "ecdsa-p521",
            _ => "ed25519",
        };
        let wrapped = jose_wrap::wrap(forms::private(key), &recipient, OaepHash::Sha256).unwrap();
        let (name, options) = (format!("rfc-{kind}"), Options::new().algorithm(algorithm));
        let body = json!({ "type": kind, "ciphertext": forms::std64(wrapped) });
        bao(&format!("transit/keys/{name}/import"), body);
        pair(SigningKey::open_with(&client, &name, &options).unwrap())
    });
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn an_open_key_keeps_its_version_until_that_is_retired() {
    let open = |name| SigningKey::open(&bao_client(&bao_url()), name);
    bao_key("turning", "ecdsa-p256");
    let first = open("turning").unwrap();
    sign(&first).unwrap();
    bao("transit/keys/turning/rotate", json!({}));
    sign(&first).unwrap();

    let second = open("turning").unwrap();
    assert_eq!([first.exact_name(), second.exact_name()], ["turning@1", "turning@2"]);
    assert_eq!(open("turning@1").unwrap().key_id(), first.key_id());
    assert!(second.jwks().keys().len() == 2 && second.jwks().get(first.key_id().unwrap()).is_ok());

    let retire = json!({ "min_encryption_version": 2, "min_decryption_version": 2 });
    bao("transit/keys/turning/config", retire);
    assert_fails(sign(&first), "key", "retired");
    assert_fails(open("turning@1"), "key_not_found", "no version 1");
    assert_eq!(open("turning").unwrap().jwks().keys().len(), 1);

    bao_delete("transit/keys/turning/soft-delete");
    assert_fails(sign(&second), "key", "deleted");
    assert_fails(open("turning"), "key", "soft-deleted");
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn the_least_policy_a_renewed_token_and_a_namespace_work() {
    bao("sys/namespaces/team", json!({}));
    bao("team/sys/mounts/apps/jwt", json!({ "type": "transit" }));
    bao("team/apps/jwt/keys/least", json!({ "type": "ed25519" }));
    let policy = r#"path "apps/jwt/keys/least" { capabilities = ["read"] }
        path "apps/jwt/sign/least" { capabilities = ["update"] }"#;
    bao("team/sys/policies/acl/least", json!({ "policy": policy }));
    let new_token = || {
        let made = bao(
            "team/auth/token/create",
            json!({ "policies": ["least"], "no_default_policy": true }),
        );
        made["auth"]["client_token"].as_str().unwrap().to_owned()
    };
    let token = Arc::new(Mutex::new(new_token()));
    let current = token.clone();
    let builder = Builder::new(bao_url()).namespace("team").mount("/apps/jwt/");
    let builder =
        builder.ask_token(move || Ok(Sensitive::new(current.lock().unwrap().clone() + "\r\n")));
    let key = SigningKey::open(&builder.build().unwrap(), "least").unwrap();
    sign(&key).unwrap();

    let revoked = token.lock().unwrap().clone();
    bao("team/auth/token/revoke", json!({ "token": revoked }));
    assert_hides(&sign(&key), &revoked);
    assert_eq!(code(sign(&key)), "denied");
    *token.lock().unwrap() = new_token();
    sign(&key).unwrap();
}

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn a_key_that_cannot_sign_is_named() {
    let client = bao_client(&bao_url());
    bao_key("symmetric", "aes256-gcm96");
    bao("transit/keys/derived", json!({ "type": "ed25519", "derived": true }));
    assert_fails(SigningKey::open(&client, "symmetric"), "key", "cannot sign");
    bao("transit/keys/mac", json!({ "type": "hmac", "key_size": 32 }));
    assert_fails(SigningKey::open(&client, "mac"), "key", "cannot sign");
    assert_fails(SigningKey::open(&client, "derived"), "unsupported", "derived");
    assert_fails(SigningKey::open(&client, "absent"), "key_not_found", "keys/absent");
}

#[test]
fn a_token_stays_off_plain_networks_and_names_stay_in_their_segment() {
    let builder = |address: &str| Builder::new(address).token(CREDENTIAL);
    // Building makes no request.
    assert_fails(builder("http://vault.example").build(), "usage", "plain HTTP");
    builder("http://vault.example").allow_http().build().unwrap();
    for address in ["made-up", "https://made-up:made-up@127.0.0.1", "https://127.0.0.1?made-up"] {
        assert_eq!(code(builder(address).build()), "usage");
        assert_hides(&(builder(address), builder(address).build()), CREDENTIAL);
    }

    let local = || builder("http://127.0.0.1:1");
    assert_fails(local().mount("transit/../sys").build(), "usage", "mount");
    assert_fails(local().namespace("a\r\nb: c").build(), "usage", "namespace");
    let client = local().build().unwrap();
    assert_hides(&client, CREDENTIAL);
    for name in ["", "..", "a/b", "a?b", "a%2fb", "a@0", "a@latest"] {
        assert_fails(SigningKey::open(&client, name), "usage", "not the name");
    }
    let broken = local().token("made-up\nx: y").build().unwrap();
    assert_fails(SigningKey::open(&broken, "a"), "denied", "one word");
}

#[tokio::test]
async fn a_private_authority_is_trusted_and_a_redirect_is_not_followed() {
    let ((server, authority), elsewhere) = (Server::https().await, Server::http().await);
    server.serve("/v1/transit/keys/a", Reply::status(307).header("location", &elsewhere.url("/")));
    let options = Options::new().timeout(Duration::from_secs(2));
    let open = async |builder: Builder| {
        SigningKey::open_async(&builder.token(CREDENTIAL).build().unwrap(), "a", &options).await
    };
    assert_fails(open(Builder::new(server.url(""))).await, "usage", "certificate");
    let renamed = Builder::new(server.url(""))
        .certificate_authority(&*authority)
        .tls_server_name("vault.test");
    // The connection was made to the real host, and only the name was refused.
    assert_fails(open(renamed).await, "usage", "vault.test");
    assert!(server.requests().is_empty());

    let trusting = Builder::new(server.url("")).certificate_authority(authority);
    assert_fails(open(trusting).await, "unavailable", "redirects");
    assert!(
        server.requests()[0].contains("x-vault-token: made-up") && elsewhere.requests().is_empty()
    );
}
