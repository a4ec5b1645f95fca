//! Finds the key inside whatever an editor, a shell or a configuration file has made of it.

use der::{Decode, Reader, SliceReader, Tag, Tagged, asn1::AnyRef};
use zeroize::Zeroizing;

use super::armour;
use crate::{Sensitive, decode_text};

pub(crate) enum Form {
    Binary(Binary, Sensitive),
    Armoured(Zeroizing<String>),
    Json(Zeroizing<String>),
    Putty,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Pkcs8,
    EncryptedPkcs8,
    Pkcs1Private,
    Sec1,
    Pkcs12,
    SshPrivate,
    Spki,
    Pkcs1Public,
    Certificate,
    SshPublic,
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

impl Binary {
    /// Goes by the shape of the outermost sequence, so that a wrong PEM label does no harm. Returns
    /// the key's bytes without what follows them, such as an editor's final line end.
    pub(super) fn recognise(bytes: &[u8]) -> Option<(Self, &[u8])> {
        use Tag::{BitString, Integer, OctetString, Sequence};

        match bytes {
            _ if bytes.starts_with(b"openssh-key-v1\0") => return Some((Self::SshPrivate, bytes)),
            [0, 0, 0, _, name @ ..] if name.starts_with(b"ssh-") || name.starts_with(b"ecdsa-") => {
                return Some((Self::SshPublic, bytes));
            }
            // Windows writes PKCS#12 in BER, with no length.
            [0x30, 0x80, 2, 1, 3, 0x30, ..] => return Some((Self::Pkcs12, bytes)),
            _ => {}
        }
        let der = SliceReader::new(bytes).ok()?.tlv_bytes().ok()?;
        let fields = Vec::<AnyRef<'_>>::from_der(der).ok()?;
        let kind = match fields.iter().map(Tagged::tag).collect::<Vec<_>>().as_slice() {
            [Integer, Sequence, OctetString, ..] => Self::Pkcs8,
            [Integer, Sequence] | [Integer, Sequence, Sequence] => Self::Pkcs12,
            [Integer, OctetString, ..] => Self::Sec1,
            [Integer, Integer] => Self::Pkcs1Public,
            [Integer, Integer, Integer, ..] => Self::Pkcs1Private,
            [Sequence, OctetString] => Self::EncryptedPkcs8,
            [Sequence, BitString] => Self::Spki,
            [Sequence, Sequence, BitString] => Self::Certificate,
            _ => return None,
        };
        Some((kind, der))
    }

    pub(super) fn is_private(self) -> bool {
        !matches!(self, Self::Spki | Self::Pkcs1Public | Self::Certificate | Self::SshPublic)
    }
}
