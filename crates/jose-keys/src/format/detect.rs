//! Finds the key inside whatever an editor, a shell or a configuration file has made of it.

use zeroize::Zeroizing;

use super::{armour, binary::Binary};
use crate::{sensitive::Sensitive, text::decode_text};

pub(crate) enum Form {
    Binary(Binary, Sensitive),
    Armoured(Zeroizing<String>),
    Json(Zeroizing<String>),
    Putty,
}

pub(crate) fn detect(bytes: &[u8]) -> Option<Form> {
    // Enough for quotes around base64 around base64 around DER, with one to spare.
    unwrap(bytes, 4)
}

fn unwrap(bytes: &[u8], layers: u8) -> Option<Form> {
    if let Some((kind, bytes)) = Binary::recognise(bytes) {
        return Some(Form::Binary(kind, Sensitive::new(bytes)));
    }
    // Text around a PEM block can be in any code page. JSON cannot: its `kid` would be misread.
    let Some(text) = decode_text(bytes).map(Zeroizing::new) else {
        let text = Zeroizing::new(String::from_utf8_lossy(bytes).into_owned());
        return match armour::is_present(&text) {
            true => Some(Form::Armoured(text)),
            false => ssh_line(&text),
        };
    };
    let trimmed =
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{200b}'));
    let is_json = trimmed.starts_with(['{', '[']);
    if armour::is_present(trimmed) && !(is_json && trimmed.contains("\"kty\"")) {
        return Some(Form::Armoured(text));
    }
    if is_json {
        return Some(Form::Json(Zeroizing::new(trimmed.into())));
    }
    if trimmed.starts_with("PuTTY-User-Key-File") {
        return Some(Form::Putty);
    }
    let layers = layers.checked_sub(1)?;
    ssh_line(trimmed)
        .or_else(|| unwrap(unquote(trimmed)?.as_bytes(), layers))
        .or_else(|| unwrap(armour::decode(trimmed)?.expose(), layers))
        .or_else(|| unwrap(&Zeroizing::new(base16ct::mixed::decode_vec(trimmed).ok()?), layers))
        .or_else(|| unwrap(assigned_value(trimmed)?.as_bytes(), layers))
}

/// An `authorized_keys` line: the key is the word that follows its type.
fn ssh_line(text: &str) -> Option<Form> {
    let words = || text.split(|c: char| c.is_whitespace() || c == '"' || c == '\'');
    let (_, blob) = words().zip(words().skip(1)).find(|(kind, blob)| {
        (kind.contains("ssh-") || kind.contains("ecdsa-sha2-")) && blob.starts_with("AAAA")
    })?;
    Some(Form::Binary(Binary::SshPublic, armour::decode(blob)?))
}

fn unquote(text: &str) -> Option<Zeroizing<String>> {
    let inside =
        ['"', '\'', '`'].iter().find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote))?;
    Some(Zeroizing::new(serde_json::from_str(text).unwrap_or_else(|_| inside.into())))
}

/// The value of `NAME=value`, `export NAME=value`, `name: value` or `name: |`.
fn assigned_value(text: &str) -> Option<&str> {
    let (name, value) = text.strip_prefix("export ").unwrap_or(text).split_once(['=', ':'])?;
    let is_name = name.trim().chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    is_name.then(|| value.trim_start().trim_start_matches(['|', '>', '-']))
}
