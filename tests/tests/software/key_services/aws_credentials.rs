//! Credentials, clocks and long ML-DSA messages, on a small imitation of AWS KMS.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, SystemTime},
};

use aws_credential_types::{
    Credentials, credential_fn::provide_credentials_fn, provider::error::CredentialsError,
};
use axum::{http::request::Parts, response::Response};
use base64::{Engine, engine::general_purpose::STANDARD};
use jose_backend_aws_kms::{
    Options, PublicKey, SigningKey,
    aws_sdk_kms::{
        Client,
        primitives::{DateTime, DateTimeFormat},
    },
    backend::PublicParts,
};
use jose_core::{Algorithm::MlDsa65, MlDsaLevel, Signer, Verifier};
use jose_tests::{
    assert_fails, assert_hides,
    clouds::{aws_client, aws_config},
};
use openssl::pkey::{PKey, Private};
use serde_json::{Value, json};

use super::{
    imitation::{self, Imitation, reply},
    sign, verifier,
};

struct Kms {
    key: PKey<Private>,
    ahead: Duration,
    expired: &'static str,
}

fn start() -> Imitation<Kms> {
    Imitation::start(
        Kms { key: imitation::generate(MlDsa65), ahead: Duration::ZERO, expired: "none" },
        answer,
    )
}

fn answer(kms: &mut Kms, head: &Parts, body: Value) -> Response {
    let (now, header) =
        (SystemTime::now() + kms.ahead, |name| head.headers[name].to_str().unwrap());
    let earliest =
        DateTime::from_secs(DateTime::from(now).secs() - 300).fmt(DateTimeFormat::DateTime);
    let message = STANDARD.decode(body["Message"].as_str().unwrap_or_default()).unwrap();
    let refuse = |kind| reply(400, json!({ "__type": kind }));
    let signed = |made: Vec<u8>| reply(200, json!({ "Signature": STANDARD.encode(made) }));
    let mut answer = match body["MessageType"].as_str() {
        _ if *header("x-amz-date") < *earliest.unwrap().replace(['-', ':'], "") => {
            refuse("InvalidSignatureException")
        }
        _ if header("authorization").contains(kms.expired) => refuse("ExpiredTokenException"),
        None => {
            let bytes = imitation::ml_dsa(&kms.key).verifying_key().encode().to_vec();
            let parts = PublicParts::MlDsa { level: MlDsaLevel::L65, bytes };
            let der = PublicKey::from_parts(&parts, &Default::default()).unwrap().to_pem().unwrap();
            let der: String = der.lines().filter(|line| !line.starts_with('-')).collect();
            reply(200, json!({ "KeyId": "arn:aws:kms:us-east-1:1:key/1", "PublicKey": der }))
        }
        Some("RAW") if message.len() <= 4096 => {
            signed(imitation::sign(&kms.key, MlDsa65, &message).unwrap())
        }
        Some("EXTERNAL_MU") if message.len() == 64 => {
            signed(imitation::sign_mu(&kms.key, &message))
        }
        _ => refuse("ValidationException"),
    };
    let date =
        DateTime::from_secs(DateTime::from(now).secs()).fmt(DateTimeFormat::HttpDate).unwrap();
    answer.headers_mut().insert("date", date.parse().unwrap());
    answer
}

/// A client whose source of credentials takes `delay`, and the number of times that it was asked.
fn with_source(
    url: &str,
    delay: Duration,
    failure: fn() -> Option<CredentialsError>,
) -> (Client, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = calls.clone();
    let source = provide_credentials_fn(move || {
        let id = format!("made-up-{}", counted.fetch_add(1, SeqCst));
        async move {
            tokio::time::sleep(delay).await;
            let until = SystemTime::now() + Duration::from_secs(3600);
            failure().map_or(Ok(Credentials::new(id, "made-up", None, Some(until), "test")), Err)
        }
    });
    (Client::from_conf(aws_config(url).credentials_provider(source).build()), calls)
}

#[test]
fn ml_dsa_signs_a_message_of_any_length() {
    let kms = start();
    let key = SigningKey::open(&aws_client(&kms.url), "a").unwrap();
    for message in [vec![7; 4096], vec![7; 4097], vec![7; 1 << 20]] {
        verifier(&key).verify(&message, key.sign(&message).unwrap().as_bytes()).unwrap();
    }
}

#[test]
fn a_clock_that_is_off_and_credentials_that_expire_are_overcome() {
    let kms = start();
    kms.state().ahead = Duration::from_secs(600);
    let (client, calls) = with_source(&kms.url, Duration::ZERO, || None);
    let key = SigningKey::open(&client, "a").unwrap();
    kms.state().expired = "made-up-0/";
    sign(&key).unwrap();
    assert_eq!(calls.load(SeqCst), 2);
    kms.state().expired = "made-up";
    assert_fails(sign(&key), "denied", "refuses the credentials");
}

#[test]
fn a_slow_source_is_left_to_finish() {
    let kms = start();
    // Longer than half the timeout, and than the SDK's own limit.
    let (client, calls) = with_source(&kms.url, Duration::from_secs(7), || None);
    sign(
        &SigningKey::open_with(&client, "a", &Options::new().timeout(Duration::from_secs(13)))
            .unwrap(),
    )
    .unwrap();
    assert_eq!(calls.load(SeqCst), 1);
}

#[test]
fn a_source_that_cannot_recover_is_asked_once() {
    let kms = start();
    let failures: [fn() -> Option<CredentialsError>; 3] = [
        || Some(CredentialsError::provider_error(CredentialsError::non_recoverable("hush"))),
        || Some(CredentialsError::provider_error(CredentialsError::source_expired("hush"))),
        || Some(CredentialsError::provider_error("Error retrieving credentials: hush")),
    ];
    for failure in failures {
        let (client, calls) = with_source(&kms.url, Duration::ZERO, failure);
        let outcome = SigningKey::open(&client, "a");
        assert_hides(&outcome, "hush");
        assert_eq!((jose_tests::code(outcome), calls.load(SeqCst)), ("denied", 1));
    }
}
