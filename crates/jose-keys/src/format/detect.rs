//! Finds the key inside whatever an editor, a shell or a configuration file has made of it.

use zeroize::Zeroizing;

use super::{
    armour,
    base64::{self, Length},
    binary::Binary,
    json,
};
use crate::{sensitive::Sensitive, text::decode_text};

pub(super) enum Form {
    Binary(Sensitive, Length),
    Armoured(Zeroizing<String>),
    Json(Zeroizing<String>),
    Xml(Zeroizing<String>),
    /// The keys of `authorized_keys` lines, in base64.
    SshLines(Vec<String>),
    Putty,
}

pub(super) fn detect(bytes: &[u8]) -> Option<Form> {
    // Enough for quotes around base64 around base64 around DER, with one to spare.
    unwrap(bytes, Length::Certain, 4)
}

fn unwrap(bytes: &[u8], length: Length, layers: u8) -> Option<Form> {
    if Binary::recognise(bytes).is_some() {
        return Some(Form::Binary(Sensitive::new(bytes), length));
    }
    // Text around a PEM block can be in any code page. JSON cannot: its `kid` would be misread.
    let Some(text) = decode_text(bytes).map(Zeroizing::new) else {
        let text = Zeroizing::new(String::from_utf8_lossy(bytes).into_owned());
        return match armour::is_present(&text) {
            true => Some(Form::Armoured(text)),
            false => ssh_lines(&text),
        };
    };
    let trimmed =
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{200b}'));
    let (has_armour, is_jwk) = (armour::is_present(trimmed), trimmed.contains("\"kty\""));
    // With its blank first lines, so that an error names the right one.
    let as_json = || {
        let blank = &text[..text.len() - text.trim_ascii_start().len()];
        Form::Json(Zeroizing::new([&blank.replace('\x0c', ""), trimmed].concat()))
    };
    if trimmed.starts_with(['{', '[']) && (!has_armour || is_jwk || json::is_valid(trimmed)) {
        return Some(as_json());
    }
    if trimmed.starts_with("PuTTY-User-Key-File") {
        return Some(Form::Putty);
    }
    if trimmed.starts_with('<') && trimmed.contains("Modulus") && !has_armour {
        return Some(Form::Xml(Zeroizing::new(trimmed.into())));
    }
    let inside = |bytes: &[u8], length| unwrap(bytes, length, layers.checked_sub(1)?);
    let unquoted = || inside(unquote(trimmed)?.as_bytes(), Length::Certain);
    if has_armour {
        let is_string = trimmed.starts_with('"') && json::is_valid(trimmed);
        return is_string.then(unquoted).flatten().or(Some(Form::Armoured(text.clone())));
    }
    unquoted()
        .or_else(|| ssh_lines(trimmed))
        .or_else(|| base64::decode(trimmed).and_then(|it| inside(it.bytes.expose(), it.length)))
        .or_else(|| {
            inside(&Zeroizing::new(base16ct::mixed::decode_vec(trimmed).ok()?), Length::Certain)
        })
        .or_else(|| inside(assigned_value(trimmed)?.as_bytes(), Length::Certain))
        .or_else(|| is_jwk.then(as_json))
}

/// In an `authorized_keys` line, the key is the word that follows its type.
fn ssh_lines(text: &str) -> Option<Form> {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let words =
        lines.flat_map(|line| line.split(|c: char| c.is_whitespace() || c == '"' || c == '\''));
    let keys = words.clone().zip(words.skip(1)).filter(|(kind, blob)| {
        (kind.contains("ssh-") || kind.contains("ecdsa-sha2-")) && blob.starts_with("AAAA")
    });
    let keys: Vec<String> = keys.map(|(_, blob)| blob.into()).collect();
    (!keys.is_empty()).then_some(Form::SshLines(keys))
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
