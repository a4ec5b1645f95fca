//! Why a token was refused, where that can be seen. An option is advised only if it would help.

use jose_core::{Algorithm, Error, ErrorCode, Family, Token, dangerous, ecdsa};
use jose_keys::backend::VerifyingKey;

use crate::{checking::key_set::Keys, key::KeyArgs, terminal::pasted};

pub(crate) fn explain(error: Error, token: &str, args: &KeyArgs, keys: &Keys) -> Error {
    let Ok(decoded) = dangerous::decode_unverified(token) else { return point_to_jws(error) };
    let header = decoded.untrusted_header();
    let has = |name| header.names().any(|member| member == name);
    let algorithm = header.algorithm().and_then(|name| name.parse::<Algorithm>().ok());
    let help: String = match (error.code(), algorithm) {
        (ErrorCode::Malformed, _) if error.message().contains("padding") => "pass --allow-padding to accept it".into(),
        (ErrorCode::Malformed, _) if has("zip") => {
            "the header has `zip`: the payload is compressed, which only a JWE may be; `josectl jws verify` prints its bytes".into()
        }
        (ErrorCode::Critical, _) if error.message().contains("understand") => "if you act on it, pass --crit NAME".into(),
        (ErrorCode::Algorithm, None) if has("enc") => {
            "this is the start of a JWE, which has five parts; it has been cut short".into()
        }
        (ErrorCode::UnknownKey, _) if header.key_id().is_none() && error.message().contains("several") => {
            "have the signer write a `kid`, or pass the signer's own key with --key".into()
        }
        (ErrorCode::Algorithm, Some(Algorithm::Es256)) if error.message().contains("for ES256K") => {
            "ES256 is only for P-256; the signer must write ES256K for a secp256k1 key (RFC 8812)".into()
        }
        (ErrorCode::Algorithm, None) if header.algorithm().is_some_and(|name| name.eq_ignore_ascii_case("none")) => {
            "the token is not signed, and is never accepted".into()
        }
        (ErrorCode::Algorithm, Some(algorithm)) => match keys {
            Keys::One(keys) if keys.iter().any(|key| args.could_use(algorithm, key.algorithm())) => {
                "if that algorithm is expected, name it with --alg".into()
            }
            _ => return error,
        },
        (ErrorCode::Signature, Some(algorithm)) => match about_signature(token, algorithm, args) {
            Some(help) => help,
            None if has("nonce") => {
                "the header has `nonce`, as in a Microsoft Graph access token, which only Graph can verify; ask for a token for your own API".into()
            }
            None => return error,
        },
        _ => return error,
    };
    error.with_help(help)
}

/// Such as the FIDO Alliance's metadata.
pub(crate) fn point_to_jws(error: Error) -> Error {
    match error.code() == ErrorCode::TooLarge && error.message().contains("bytes") {
        true => error.with_help(
            "`josectl jws verify` reads a larger one and prints its payload, but checks no claim",
        ),
        false => error,
    }
}

fn about_signature(token: &str, algorithm: Algorithm, args: &KeyArgs) -> Option<String> {
    if let Family::Ecdsa(curve) = algorithm.family() {
        ecdsa::der_to_jose(curve, &pasted::base64(token.rsplit('.').next()?)?).ok()?;
        return Some(
            "the signature is in DER; its signer must write r and s end to end (RFC 7518 §3.4)"
                .into(),
        );
    }
    let token = Token::parse(token).ok()?;
    let (encoding, _) = args.other_readings().into_iter().find(|(_, secret)| {
        VerifyingKey::with_backend(&args.backend, secret, algorithm)
            .is_ok_and(|key| token.clone().verify(&key).is_ok())
    })?;
    Some(format!("it matches with --secret-encoding {encoding}"))
}
