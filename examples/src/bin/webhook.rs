//! Checking a webhook's hex HMAC-SHA256 in constant time: `webhook MESSAGE MAC`, with the secret in
//! `WEBHOOK_SECRET`.

use std::{env, error::Error};

use jose::{Algorithm, KeyOptions, Secret, Verifier, VerifyingKey};

fn main() -> Result<(), Box<dyn Error>> {
    let (Some(message), Some(mac)) = (env::args().nth(1), env::args().nth(2)) else {
        return Err("usage: webhook MESSAGE MAC".into());
    };
    let secret = env::var("WEBHOOK_SECRET").map_err(|_| "set WEBHOOK_SECRET")?;
    // The sender chose the secret, and it may be short.
    let secret = Secret::new_with(secret, &KeyOptions::new().allow_weak())?;
    let mac = base16ct::mixed::decode_vec(mac).map_err(|_| "the MAC is not hex")?;

    VerifyingKey::new(&secret, Algorithm::Hs256)?.verify(message.as_bytes(), &mac)?;
    println!("authentic");
    Ok(())
}
