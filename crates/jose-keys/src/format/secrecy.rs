//! Anyone who knows a public key could sign with it as a secret (RFC 8725 §2.1).

use jose_core::Error;

use super::{
    binary::Binary,
    detect::{Form, detect},
};
use crate::{
    error::{check_size, key_error},
    options::KeyOptions,
};

pub(crate) fn check_secret(bytes: &[u8], options: &KeyOptions) -> Result<(), Error> {
    check_size("secret", bytes, options.limits.key_bytes)?;
    name_of_form(bytes).map_or(Ok(()), |form| {
        Err(key_error(format_args!("this is {form}, not an HMAC secret's bytes"))
            .with_help("load it as a key"))
    })
}

/// What `bytes` are, if they are a key in some form.
fn name_of_form(bytes: &[u8]) -> Option<&'static str> {
    // Also a JWK that is too mangled to load, since its bytes are public all the same.
    let is_jwk = |text: &[u8]| text.windows(5).any(|word| word == b"\"kty\"" || word == b"'kty'");
    match detect(bytes) {
        Some(Form::Armoured(_)) => Some("a PEM key"),
        Some(Form::Binary(Binary::SshPrivate | Binary::SshPublic, _) | Form::Putty) => {
            Some("an SSH key")
        }
        Some(Form::Binary(..)) => Some("a DER key"),
        Some(Form::Json(text)) if is_jwk(text.as_bytes()) => Some("a JWK"),
        _ => is_jwk(bytes).then_some("a JWK"),
    }
}
