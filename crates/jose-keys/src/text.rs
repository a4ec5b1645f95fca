/// Decodes text in the encodings that editors and shells save: UTF-8, or UTF-16 or UTF-32 in either
/// byte order, with or without a byte-order mark. Returns `None` if `bytes` are in none of these.
///
/// ```
/// assert_eq!(jose_keys::decode_text(b"\xff\xfeh\0i\0").as_deref(), Some("hi"));
/// ```
pub fn decode_text(bytes: &[u8]) -> Option<String> {
    // With no mark, the zero bytes of the first characters give the encoding away (RFC 4627 §3).
    decode_marked(bytes).or_else(|| match bytes {
        [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        _ => str::from_utf8(bytes).ok().map(String::from),
    })
}

pub(crate) fn decode_marked(bytes: &[u8]) -> Option<String> {
    let mut text = match bytes {
        [0xef, 0xbb, 0xbf, ..] => str::from_utf8(bytes).ok()?.into(),
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes)?,
        _ => return None,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Some(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), units.len() * 3)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    collect(units.iter().copied().map(unit).map(char::from_u32), bytes.len())
}

/// Allocates once, because a string that grows leaves copies of a key behind.
fn collect(chars: impl Iterator<Item = Option<char>>, capacity: usize) -> Option<String> {
    let mut text = String::with_capacity(capacity);
    for c in chars {
        text.push(c?);
    }
    Some(text)
}
