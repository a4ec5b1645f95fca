//! Anyone who knows a public key could sign with it as a secret (RFC 8725 §2.1).

use jose_core::Error;
use zeroize::Zeroizing;

use super::{
    base64,
    binary::Binary,
    detect::{Form, detect},
    gather,
    trace::trace,
};
use crate::{
    error::{check_size, key_error},
    options::KeyOptions,
    text::decode_text,
};

pub(crate) fn check_secret(bytes: &[u8], options: &KeyOptions) -> Result<(), Error> {
    check_size("secret", bytes, options.limits.key_bytes)?;
    name_of_form(bytes, options).or_else(|| trace(bytes)).or_else(|| description(bytes)).map_or(
        Ok(()),
        |form| {
            Err(key_error(format_args!("this is {form}, not an HMAC secret's bytes"))
                .with_help("load it as a key"))
        },
    )
}

fn name_of_form(bytes: &[u8], options: &KeyOptions) -> Option<&'static str> {
    match detect(bytes)? {
        Form::Armoured(_) => Some("a PEM key"),
        Form::SshLines(_) | Form::Putty => Some("an SSH key"),
        Form::Binary(bytes, _) => match Binary::recognise(bytes.expose())?.0 {
            Binary::SshPrivate | Binary::SshPublic => Some("an SSH key"),
            _ => Some("a DER key"),
        },
        Form::Xml(_) => Some("an XML key"),
        Form::Json(text) => trace(text.as_bytes()).or_else(|| {
            let holds_key =
                gather::items(Form::Json(text), options).is_ok_and(|items| !items.is_empty());
            holds_key.then_some("JSON with a key in it")
        }),
    }
}

/// Forms that only a person would take for a key, such as `openssl -text` or a point among words.
fn description(bytes: &[u8]) -> Option<&'static str> {
    let text = Zeroizing::new(decode_text(bytes)?);
    if text.contains("Modulus") && text.contains("Exponent") {
        return Some("an RSA key");
    }
    let mut words = text.split(|c| base64::digit(c).is_none()).filter(|word| word.len() >= 86);
    words.find_map(|word| trace(word.trim_start_matches("0x").as_bytes()))
}
