use jose_core::{Algorithm, Policy};
use jose_keys::Key;
use jose_tests::{BACKENDS, Pair, SECRET, key};
use jsonwebtoken::{DecodingKey, EncodingKey, Header, Validation};
use serde_json::{Value, json};

#[test]
fn jsonwebtoken_agrees_in_both_directions() {
    let claims = json!({ "sub": "zoë", "exp": 4_102_444_800_u64 });
    for name in [
        "HS256", "HS384", "HS512", "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256",
        "ES384", "EdDSA",
    ] {
        let (ours, theirs): (Algorithm, _) = (name.parse().unwrap(), name.parse().unwrap());
        let (encoding, decoding) = match key(ours) {
            Key::Private(key) => {
                let from_pem = match &name[..2] {
                    "ES" => EncodingKey::from_ec_pem,
                    "Ed" => EncodingKey::from_ed_pem,
                    _ => EncodingKey::from_rsa_pem,
                };
                let jwk = key.public_key().clone().with_algorithm(ours).unwrap().to_jwk();
                (
                    from_pem(key.to_private_pem().unwrap().expose()),
                    DecodingKey::from_jwk(&serde_json::from_str(&jwk).unwrap()),
                )
            }
            _ => (EncodingKey::from_secret(SECRET), DecodingKey::from_secret(SECRET)),
        };
        let (their_token, decoding) = (
            jsonwebtoken::encode(&Header::new(theirs), &claims, &encoding.unwrap()).unwrap(),
            decoding.unwrap(),
        );
        for pair in BACKENDS.map(|backend| Pair::new(backend, key(ours), ours)) {
            assert_eq!(
                jose_core::verify::<Value>(&their_token, &pair.verifier, &Policy::new()).unwrap(),
                claims
            );
            let our_token = jose_core::sign(&claims, &pair.signer).unwrap();
            assert_eq!(
                jsonwebtoken::decode::<Value>(&our_token, &decoding, &Validation::new(theirs))
                    .unwrap()
                    .claims,
                claims
            );
        }
    }
}
