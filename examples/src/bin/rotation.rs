//! Moving from an HMAC secret to an Ed25519 key, with both accepted for a while.

use std::{collections::HashMap, time::Duration};

use jose::{Algorithm, Claims, Key, Policy, SigningKey, Token, VerifyingKey};

fn main() -> Result<(), jose::Error> {
    let (mut signers, mut verifiers) = (HashMap::new(), HashMap::new());
    for (key_id, algorithm) in [("old", Algorithm::Hs256), ("new", Algorithm::EdDsa)] {
        let key = Key::generate(algorithm)?;
        signers.insert(key_id, SigningKey::new(&key, algorithm)?);
        verifiers.insert(key_id, VerifyingKey::new(&key, algorithm)?);
    }

    let claims = Claims::new().subject("alice").expires_in(Duration::from_secs(900));
    let old = Token::new(claims).sign_from(&signers, "old")?;

    // A token under the old key can be exchanged for one under the new.
    let validated =
        Token::parse(old.as_str())?.verify(&verifiers)?.validate::<Claims>(&Policy::new())?;
    let new = validated.into_unsigned().sign_from(&signers, "new")?;

    verifiers.remove("old");
    for (name, token) in [("old", old), ("new", new)] {
        match jose::verify::<Claims>(token.as_str(), &verifiers, &Policy::new()) {
            Ok(_) => println!("{name}: accepted"),
            Err(error) => println!("{name}: {}", error.code()),
        }
    }
    Ok(())
}
