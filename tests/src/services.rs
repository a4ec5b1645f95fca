//! Administering the key services that `cargo xtask test-kms` starts, past the code under test.

use std::{env, sync::OnceLock, thread};

use reqwest::{Client, Method};
use serde_json::{Value, json};

use crate::process::wait_until;

/// Every credential. It is made up, and OpenBao's root token.
pub const CREDENTIAL: &str = "made-up";

pub fn aws_url() -> String {
    assert_eq!(setting("AWS_EC2_METADATA_DISABLED"), "true");
    setting("JOSE_TEST_AWS")
}

/// The environment of a program that uses the AWS SDK. It reads none of the user's files.
pub fn aws_environment() -> Vec<(&'static str, String)> {
    let fixed = [
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", CREDENTIAL),
        ("AWS_SECRET_ACCESS_KEY", CREDENTIAL),
        ("AWS_SESSION_TOKEN", CREDENTIAL),
        ("AWS_CONFIG_FILE", "/dev/null"),
        ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null"),
        ("AWS_EC2_METADATA_DISABLED", "true"),
    ];
    let endpoints = ["AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_KMS"].map(|name| (name, aws_url()));
    fixed.into_iter().map(|(name, value)| (name, value.into())).chain(endpoints).collect()
}

pub fn aws(action: &str, body: Value) -> Value {
    let scope = "AWS4-HMAC-SHA256 Credential=made-up/20270101/us-east-1/kms/aws4_request";
    let headers = [
        ("content-type", "application/x-amz-json-1.1"),
        ("authorization", scope),
        ("x-amz-target", &format!("TrentService.{action}")),
    ];
    send(Method::POST, &aws_url(), &headers, body).unwrap()
}

/// Makes a signing key, and returns its ARN.
pub fn aws_key(spec: &str) -> String {
    let made = aws("CreateKey", json!({ "KeySpec": spec, "KeyUsage": "SIGN_VERIFY" }));
    made["KeyMetadata"]["Arn"].as_str().unwrap().into()
}

pub fn bao_url() -> String {
    setting("JOSE_TEST_BAO")
}

/// Writes under `/v1`, with the transit engine mounted.
pub fn bao(path: &str, body: Value) -> Value {
    mount_transit();
    try_bao(Method::POST, path, body).unwrap()
}

pub fn bao_read(path: &str) -> Value {
    mount_transit();
    try_bao(Method::GET, path, json!({})).unwrap()
}

fn mount_transit() {
    static MOUNTED: OnceLock<()> = OnceLock::new();
    MOUNTED.get_or_init(|| {
        wait_until("OpenBao is unsealed", || {
            try_bao(Method::POST, "sys/mounts/transit", json!({ "type": "transit" }))
                .map_or_else(|refusal| refusal.contains("already in use"), |_| true)
        });
    });
}

pub fn bao_key(name: &str, kind: &str) {
    bao(&format!("transit/keys/{name}"), json!({ "type": kind }));
}

pub fn bao_delete(path: &str) {
    try_bao(Method::DELETE, path, json!({})).unwrap();
}

fn try_bao(method: Method, path: &str, body: Value) -> Result<Value, String> {
    send(method, &format!("{}/v1/{path}", bao_url()), &[("x-vault-token", CREDENTIAL)], body)
}

/// On a thread of its own, so that it can be called inside a runtime.
fn send(method: Method, url: &str, headers: &[(&str, &str)], body: Value) -> Result<Value, String> {
    let request = Client::builder().no_proxy().build().unwrap().request(method, url);
    let request =
        headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
    let exchange = async move {
        let answer = request.body(body.to_string()).send().await.unwrap();
        let (status, text) = (answer.status(), answer.text().await.unwrap());
        if status.is_success() { Ok(text.parse().unwrap_or_default()) } else { Err(text) }
    };
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    thread::spawn(move || runtime().block_on(exchange)).join().unwrap()
}

fn setting(name: &str) -> String {
    env::var(name)
        .unwrap_or_else(|_| panic!("{name} is not set: run this through `cargo xtask test-kms`"))
}
