//! Base64 in either alphabet, as editors, shells and source files leave it.
//!
//! An Ed25519 key or a modulus has no checksum, so a character that may stand for data is never
//! skipped.

use base64ct::{Base64, Base64Unpadded, Encoding};
use zeroize::Zeroizing;

use crate::sensitive::Sensitive;

pub(super) struct Decoded {
    pub(super) bytes: Sensitive,
    pub(super) length: Length,
}

/// How far the number of bytes can be trusted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Length {
    /// The bytes were stored directly, not as base64.
    Certain,
    /// The `=` padding matches the number of bytes.
    Padded,
    Unknown,
    /// The padding does not match, or a character may have been wrongly taken for a digit.
    Doubtful,
}

/// Decodes content, such as DER, whose own length field reveals a lost or an added digit.
pub(super) fn decode(text: &str) -> Option<Decoded> {
    let text = unescape(text)?;
    let mut digits = Zeroizing::new(String::with_capacity(text.len()));
    let (mut escaped, mut padding) = (false, 0);
    for c in text.chars() {
        match c {
            'n' | 'r' | 't' if escaped => {}
            '\\' | '"' | '\'' | ',' => {}
            _ if c.is_whitespace() => {}
            '=' => padding += 1,
            _ if padding > 0 || (escaped && c.is_ascii_alphanumeric()) => return None,
            _ => digits.push(digit(c)?),
        }
        escaped = c == '\\';
    }
    let length = match ((4 - digits.len() % 4) % 4, padding) {
        _ if has_lone_sign(&text) || has_inner_comma(&text) => Length::Doubtful,
        (needed, found) if needed == found => Length::Padded,
        (_, 0) => Length::Unknown,
        _ => Length::Doubtful,
    };
    let bytes = Base64Unpadded::decode_vec(&digits).ok().filter(|bytes| !bytes.is_empty())?;
    Some(Decoded { bytes: Sensitive::new(bytes), length })
}

/// Decodes a CRL. It can be too large for the copies that [`decode`] makes, and is not secret.
pub(super) fn decode_plain(text: &str) -> Option<Vec<u8>> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.retain(|byte| !byte.is_ascii_whitespace());
    let len = Base64::decode_in_place(&mut bytes).ok()?.len();
    bytes.truncate(len);
    Some(bytes)
}

/// Decodes a bare number. Nothing would reveal a lost or an added digit, so this is stricter.
pub(super) fn decode_number(text: &str) -> Option<Sensitive> {
    let is_doubtful = text.contains(',') || has_lone_sign(text) || may_have_lost_a_plus(text);
    decode(text).filter(|_| !is_doubtful).map(|decoded| decoded.bytes)
}

/// Decodes a modulus and refuses hex. Its base64 is too long to be all hex digits by chance.
pub(super) fn decode_modulus(text: &str) -> Option<Sensitive> {
    let mut digits = text.trim_start_matches("0x").chars().filter(|c| !c.is_whitespace());
    let is_hex = text.len() >= 64 && digits.all(|c| c.is_ascii_hexdigit());
    decode_number(text).filter(|_| !is_hex)
}

pub(super) fn digit(c: char) -> Option<char> {
    match c {
        'A'..='Z' | 'a'..='z' | '0'..='9' | '+' | '/' => Some(c),
        '-' => Some('+'),
        '_' => Some('/'),
        _ => None,
    }
}

/// Finds a lone `+` or `-`, as between the pieces of a string in source code or before list items.
fn has_lone_sign(text: &str) -> bool {
    text.split(|c: char| digit(c).is_none() && c != '=')
        .any(|word| matches!(word, "+" | "-" | "n+" | "n-"))
}

/// Finds a comma between digits. One base64 alphabet uses it for `/`, so it may be data.
fn has_inner_comma(text: &str) -> bool {
    let is_digit = |byte: u8| digit(byte.into()).is_some();
    text.as_bytes()
        .windows(3)
        .any(|three| three[1] == b',' && is_digit(three[0]) && is_digit(three[2]))
}

/// Decoding a web form turns each `+` into a space.
fn may_have_lost_a_plus(text: &str) -> bool {
    !text.contains(['+', '-', '_']) && text.lines().any(|line| line.trim().contains(' '))
}

/// Undoes JSON's `\u002B`, in a piece that was cut from a string, or from a string in a string.
fn unescape(text: &str) -> Option<Zeroizing<String>> {
    let mut text = Zeroizing::new(text.to_owned());
    for _ in 0..3 {
        if text.contains("\\u") {
            let lines = text.lines().map(|line| {
                serde_json::from_str(&Zeroizing::new(["\"", line, "\""].concat())).ok()
            });
            text =
                Zeroizing::new(Zeroizing::new(lines.collect::<Option<Vec<String>>>()?).join("\n"));
        }
    }
    Some(text)
}
