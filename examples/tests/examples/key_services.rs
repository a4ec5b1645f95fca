use std::{process::Command, time::Duration};

use jose::{Algorithm, Claims, Policy, PublicKey, VerifyingKey};
use jose_tests::{
    process::output,
    services::{aws, aws_environment, aws_key},
};

#[test]
#[ignore = "needs the key services: cargo xtask test-kms"]
fn github_app() {
    let arn = aws_key("RSA_2048");
    let mut example = Command::new(env!("CARGO_BIN_EXE_github-app"));
    let token = output(example.args([&arn, "Iv1.app"]).envs(aws_environment()));

    let stored = aws("GetPublicKey", serde_json::json!({ "KeyId": arn }));
    let public = PublicKey::parse(stored["PublicKey"].as_str().unwrap()).unwrap();
    let verifier = VerifyingKey::new(&public, Algorithm::Rs256).unwrap();
    let policy = Policy::new().issuer("Iv1.app").max_age(Duration::from_secs(300));
    let claims: Claims = jose::verify(token.trim(), &verifier, &policy).unwrap();
    assert_eq!(claims.exp.unwrap().as_unix() - claims.iat.unwrap().as_unix(), 600);
}
