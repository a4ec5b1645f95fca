//! Header members of our own, one of which verifiers must understand.

use std::time::Duration;

use jose::{Algorithm, Claims, Policy, Secret, SigningKey, Token, VerifyingKey};
use serde::Deserialize;

#[derive(Deserialize)]
struct Routing {
    tenant: u32,
    regions: Vec<String>,
}

fn main() -> Result<(), jose::Error> {
    let secret = Secret::generate(Algorithm::Hs256)?;

    let mut token =
        Token::new(Claims::new().expires_in(Duration::from_secs(60))).with_typ("at+jwt");
    token.header_mut().set("tenant", &7)?;
    token.header_mut().set("regions", &["eu", "us"])?;
    token.header_mut().set("crit", &["tenant"])?;
    let signed = token.sign(&SigningKey::new(&secret, Algorithm::Hs256)?)?;

    let token = Token::parse(signed.as_str())?
        .verify(&VerifyingKey::new(&secret, Algorithm::Hs256)?)?
        .validate::<Claims>(&Policy::new().typ("at+jwt").critical("tenant"))?;
    let routing: Routing = token.header().deserialize()?;
    println!("tenant {} in {}", routing.tenant, routing.regions.join(" and "));
    Ok(())
}
