//! jwt-simple, in a library of its own: linked into the benchmark, its BoringSSL would take the
//! place of OpenSSL, whose symbols have the same names.

use bench_work::{AUDIENCE, Claims, Contestant, ISSUER, KID};
use jwt_simple::prelude::*;

#[derive(Serialize, Deserialize)]
struct Custom {
    scope: String,
    email: String,
    roles: Vec<String>,
}

/// For ML-DSA, `pem` is a JWK.
#[unsafe(no_mangle)]
pub fn contestant(algorithm: &str, secret: &[u8], pem: &str) -> Contestant {
    let (allowed_issuers, allowed_audiences) =
        (Some(HashSet::from_strings(&[ISSUER])), Some(HashSet::from_strings(&[AUDIENCE])));
    let options = VerificationOptions { allowed_issuers, allowed_audiences, ..Default::default() };
    macro_rules! with {
        ($key:expr, $sign:ident, $public:ident) => {{
            let key = $key.with_key_id(KID);
            let public = key.$public();
            let verify =
                move |token: &str| ours(public.verify_token(token, Some(options.clone())).ok()?);
            Contestant::new("jwt-simple", move |claims| key.$sign(theirs(claims)).unwrap(), verify)
        }};
    }
    match algorithm {
        "HS256" => with!(HS256Key::from_bytes(secret), authenticate, clone),
        "RS256" => with!(RS256KeyPair::from_pem(pem).unwrap(), sign, public_key),
        "ES256" => with!(ES256KeyPair::from_pem(pem).unwrap(), sign, public_key),
        "ML-DSA-65" => with!(MLDSA65KeyPair::from_jwk(pem).unwrap(), sign, public_key),
        _ => with!(Ed25519KeyPair::from_pem(pem).unwrap(), sign, public_key),
    }
}

#[unsafe(no_mangle)]
pub fn encrypting(algorithm: &str, _: &[u8], _: &str) -> Contestant {
    macro_rules! with {
        ($key:expr, $public:ident) => {{
            let key = $key;
            let public = key.$public();
            let decrypt = move |token: &str| ours(key.decrypt_token(token, None).ok()?);
            Contestant::new(
                "jwt-simple",
                move |claims| public.encrypt(theirs(claims)).unwrap(),
                decrypt,
            )
        }};
    }
    match algorithm {
        "A256KW" => with!(A256KWKey::generate(), clone),
        "RSA-OAEP" => with!(RsaOaepDecryptionKey::generate(2048).unwrap(), encryption_key),
        _ => with!(EcdhEsA256KWDecryptionKey::generate(), encryption_key),
    }
}

fn theirs(claims: &Claims) -> JWTClaims<Custom> {
    let custom = Custom {
        scope: claims.scope.clone(),
        email: claims.email.clone(),
        roles: claims.roles.clone(),
    };
    let mut theirs = jwt_simple::claims::Claims::with_custom_claims(custom, Duration::from_secs(0));
    (theirs.issued_at, theirs.expires_at) =
        (Some(Duration::from_secs(claims.iat)), Some(Duration::from_secs(claims.exp)));
    theirs.invalid_before = None;
    theirs
        .with_issuer(&claims.iss)
        .with_subject(&claims.sub)
        .with_audience(&claims.aud)
        .with_jwt_id(&claims.jti)
}

fn ours(theirs: JWTClaims<Custom>) -> Option<Claims> {
    let (Custom { scope, email, roles }, aud) =
        (theirs.custom, theirs.audiences?.into_string().ok()?);
    let (exp, iat) = (theirs.expires_at?.as_secs(), theirs.issued_at?.as_secs());
    Some(Claims {
        iss: theirs.issuer?,
        sub: theirs.subject?,
        jti: theirs.jwt_id?,
        aud,
        exp,
        iat,
        scope,
        email,
        roles,
    })
}
