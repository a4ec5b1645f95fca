//! A login that issues a token with claims of our own, and a request that checks it.

use std::time::Duration;

use jose::{Algorithm, Claims, Policy, PrivateKey, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Session {
    roles: Vec<String>,
}

fn main() -> Result<(), jose::Error> {
    let key = PrivateKey::generate(Algorithm::Es256)?;
    let signer = SigningKey::new(&key, Algorithm::Es256)?;
    let verifier = VerifyingKey::new(key.public_key(), Algorithm::Es256)?;

    let claims = Claims::new()
        .issuer("https://id.example")
        .subject("alice")
        .audience("orders")
        .expires_in(Duration::from_secs(900))
        .extra(Session { roles: vec!["buyer".into()] });
    let jwt = jose::sign(&claims, &signer)?;

    let orders = Policy::new().issuer("https://id.example").audience("orders");
    let claims: Claims<Session> = jose::verify(&jwt, &verifier, &orders)?;
    println!("orders: {} has the roles {:?}", claims.sub.unwrap_or_default(), claims.extra.roles);

    if let Err(error) = jose::verify::<Claims>(&jwt, &verifier, &Policy::new().audience("billing"))
    {
        println!("billing: error[{}]: {error}", error.code());
    }
    Ok(())
}
