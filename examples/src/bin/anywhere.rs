//! Signs with the key that `SIGNING_KEY` names, and prints the token and then the JWKS.
//!
//! Try `key.pem`, `pkcs11:token=prod;object=jwt?…` and `openbao://jwt`. The binary is the same.

use std::{env, time::Duration};

use jose::Claims;
use jose_open::Opener;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let name = env::var("SIGNING_KEY").map_err(|_| "set SIGNING_KEY")?;
    let key = Opener::new(jose::Backend).open(&name)?;
    let claims = Claims::new().subject("alice").expires_in(Duration::from_secs(900));
    println!("{}", jose::sign(&claims, &key)?);
    println!("{}", key.jwks().to_json());
    Ok(())
}
