//! The first program of `docs/tutorial.md`. It prints a signed token.

use std::{env, error::Error, process, time::Duration};

use jose::Claims;
use jose_open::Opener;
use serde_json::json;

fn main() {
    if let Err(error) = issue() {
        eprintln!("error: {error}");
        process::exit(1);
    }
}

fn issue() -> Result<(), Box<dyn Error>> {
    let name = env::var("SIGNING_KEY").map_err(|_| "set SIGNING_KEY to a file or a URI")?;
    let key = Opener::new(jose::Backend).open(&name)?;

    let claims = Claims::new()
        .issuer("https://id.example")
        .audience("orders")
        .subject("alice")
        .expires_in(Duration::from_secs(900))
        .extra(json!({ "scope": "orders:read" }));
    println!("{}", jose::sign(&claims, &key)?);
    Ok(())
}
