//! Signing in an HSM and verifying in software. `cargo xtask demo` runs this on SoftHSM.

use std::{env, error::Error, time::Duration};

use jose::{Algorithm, Claims, ErrorCode, Policy, VerifyingKey};

fn main() -> Result<(), Box<dyn Error>> {
    let uri = env::var("KEY_URI").map_err(|_| "set KEY_URI to the key's pkcs11: URI")?;
    if jose_backend_pkcs11::SigningKey::open(&uri)
        .is_err_and(|error| error.code() == ErrorCode::KeyNotFound)
    {
        let key =
            jose_backend_pkcs11::SigningKey::generate(&uri, Algorithm::Es256, &Default::default())?;
        println!("\nGenerated an ES256 key that cannot leave the token:\n    {}", key.uri());
    }

    // let signer = jose::SigningKey::new(&key, Algorithm::Es256)?; // in memory
    let signer = jose_backend_pkcs11::SigningKey::open(&uri)?; // in the HSM

    let claims = Claims::new().subject("alice").expires_in(Duration::from_secs(900));
    let jwt = jose::sign(&claims, &signer)?;
    println!("\nSigned a JWT in the token:\n    {jwt}");

    let public = signer.public_key().ok_or("the token has no public half of this key")?;
    let claims: Claims =
        jose::verify(&jwt, &VerifyingKey::new(&public, signer.algorithm())?, &Policy::new())?;
    println!("\nVerified it in software:\n    {}", serde_json::to_string(&claims)?);
    Ok(())
}
