//! Why a token was refused, where that can be seen. An option is advised only if it would help.

use jose_core::{Algorithm, Error, ErrorCode, Family, Token, dangerous, ecdsa};
use jose_keys::backend::VerifyingKey;

use crate::{checking::key_set::Keys, key::KeyArgs, terminal::pasted};

pub(crate) fn explain(error: Error, token: &str, args: &KeyArgs, keys: &Keys) -> Error {
    let Ok(decoded) = dangerous::decode_unverified(token) else { return error };
    let header = decoded.untrusted_header();
    let has = |name| header.names().any(|member| member == name);
    let algorithm = header.algorithm().and_then(|name| name.parse::<Algorithm>().ok());
    let help: String = match (error.code(), algorithm) {
        (ErrorCode::Malformed, _) if error.message().contains("padding") => "pass --allow-padding to accept it".into(),
        (ErrorCode::Malformed, _) if has("zip") => {
            "the header has `zip`: the payload is compressed, which only a JWE may be; `josectl jws verify` prints its bytes".into()
        }
        (ErrorCode::Critical, _) if error.message().contains("understand") => "if you act on it, pass --crit NAME".into(),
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
