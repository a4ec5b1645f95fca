//! A session in an encrypted cookie, which the browser can neither read nor change.

use std::time::Duration;

use jose::{
    Claims, Policy,
    jwe::{self, Algorithm, Key, SharedKey},
};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Session {
    basket: Vec<String>,
}

fn main() -> Result<(), jose::Error> {
    // A service reads these from files. It writes with the newest, and keeps the old one until its
    // last cookie has expired.
    let key = |kid| {
        Ok::<_, jose::Error>(
            SharedKey::new(&Key::generate(Algorithm::A256Kw)?, Algorithm::A256Kw)?.with_key_id(kid),
        )
    };
    let keys = [key("new")?, key("old")?];

    let claims = Claims::new()
        .subject("alice")
        .audience("shop")
        .expires_in(Duration::from_secs(3600))
        .extra(Session { basket: vec!["tea".into()] });
    let cookie = jwe::encrypt_claims(&claims, &keys[0])?;
    println!("Set-Cookie: __Host-session={cookie}; Path=/; Secure; HttpOnly; SameSite=Lax");

    let policy = Policy::new().audience("shop");
    let claims: Claims<Session> = jwe::decrypt_claims(&cookie, &keys, &policy)?;
    println!("{} has {:?}", claims.sub.unwrap_or_default(), claims.extra.basket);

    let forged = jwe::encrypt_claims(&Claims::new().subject("root"), &key("new")?)?;
    if let Err(error) = jwe::decrypt_claims::<Claims>(&forged, &keys, &policy) {
        println!("a forged cookie: error[{}]", error.code());
    }
    Ok(())
}
