//! Mints the JWT that a GitHub App authenticates with, from its key in AWS KMS.
//!
//! `cargo run -p jose-examples --features aws-kms --bin github-app -- alias/my-app CLIENT_ID`

use jose::{Error, ErrorCode, NumericDate, Token};
use jose_backend_aws_kms::{Algorithm, Options, SigningKey, aws_sdk_kms::Client};
use serde_json::json;

#[tokio::main]
async fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [key, client_id] = arguments.as_slice() else {
        return Err(Error::new(ErrorCode::Usage, "give the KMS key and the app's client id"));
    };
    let config = aws_config::load_defaults(aws_config::BehaviorVersion::latest()).await;
    let options = Options::new().algorithm(Algorithm::Rs256);
    let signer = SigningKey::open_async(&Client::new(&config), key, &options).await?;

    // GitHub allows ten minutes, and advises an `iat` one minute back for clocks that differ.
    let now = NumericDate::now().as_unix();
    let claims = json!({ "iss": client_id, "iat": now - 60, "exp": now + 540 });
    println!("{}", Token::new(claims).without_key_id().sign_async(&signer).await?);
    Ok(())
}
