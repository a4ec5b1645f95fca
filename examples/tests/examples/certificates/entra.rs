use jose::{Algorithm, Error, NumericDate, PrivateKey, SigningKey};
use jose_x509::{Certificate, Certified};

/// `pem` has the key and its certificate. `id` must never repeat: use a random UUID.
fn assertion(pem: &[u8], tenant: &str, client: &str, id: &str) -> Result<String, Error> {
    let key = PrivateKey::parse(pem)?;
    let certified = Certified::new(&Certificate::parse_all(pem)?, key.public_key())?;
    let now = NumericDate::now().as_unix();
    let claims = serde_json::json!({
        "aud": format!("https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token"),
        "iss": client, "sub": client, "jti": id, "iat": now, "nbf": now, "exp": now + 300,
    });
    let signer = SigningKey::new(&key, Algorithm::Ps256)?.without_key_id();
    Ok(certified.token(claims)?.sign(&signer)?.into_string())
}
