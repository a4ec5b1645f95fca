//! Distinguished names as people write them (RFC 4514).
//!
//! x509-cert undoes the escapes in one value. It also lets through much that no CA would accept,
//! and splits wrongly after an escaped backslash, so the splitting and the checks are done here.

use der::{
    Tag, Tagged,
    asn1::{Ia5StringRef, PrintableStringRef},
};
use jose_core::{Error, ErrorCode, Quoted};
use x509_cert::{
    attr::AttributeTypeAndValue,
    name::{Name, RdnSequence, RelativeDistinguishedName},
};

/// The attribute types that may be written by name.
const TYPES: [(&str, &str); 20] = [
    ("CN", "2.5.4.3"),
    ("SN", "2.5.4.4"),
    ("serialNumber", "2.5.4.5"),
    ("C", "2.5.4.6"),
    ("L", "2.5.4.7"),
    ("ST", "2.5.4.8"),
    ("STREET", "2.5.4.9"),
    ("O", "2.5.4.10"),
    ("OU", "2.5.4.11"),
    ("title", "2.5.4.12"),
    ("description", "2.5.4.13"),
    ("businessCategory", "2.5.4.15"),
    ("postalCode", "2.5.4.17"),
    ("givenName", "2.5.4.42"),
    ("GN", "2.5.4.42"),
    ("organizationIdentifier", "2.5.4.97"),
    ("UID", "0.9.2342.19200300.100.1.1"),
    ("DC", "0.9.2342.19200300.100.1.25"),
    ("emailAddress", "1.2.840.113549.1.9.1"),
    ("E", "1.2.840.113549.1.9.1"),
];

pub(crate) fn parse(text: &str) -> Result<Name, Error> {
    if text.trim_start().starts_with('/') {
        return Err(refuse("it is in OpenSSL's form, with slashes"));
    }
    let mut sequence = RdnSequence::default();
    // RFC 4514 §2.1: the last part of the name is written first.
    for part in split(text, ',').into_iter().rev() {
        let attributes = split(part, '+').into_iter().map(attribute);
        let part = RelativeDistinguishedName::try_from(attributes.collect::<Result<Vec<_>, _>>()?);
        sequence.push(part.map_err(|_| refuse("it has the same attribute twice around a `+`"))?);
    }
    Ok(Name::hazmat_from_rdn_sequence(sequence))
}

fn attribute(text: &str) -> Result<AttributeTypeAndValue, Error> {
    let wrong = |problem: &str| refuse(format_args!("{} {problem}", Quoted::new(text)));
    let (name, value) = text.split_once('=').ok_or_else(|| {
        wrong("is not written as TYPE=VALUE; write a comma or a plus in a value as \\, or \\+")
    })?;
    let (name, value) = (name.trim(), trim(value));
    let oid = match TYPES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some((_, oid)) => *oid,
        None if name.starts_with(|c: char| c.is_ascii_digit()) => name,
        None => return Err(wrong("has an unknown type; write a rare one as its OID")),
    };
    if value.is_empty() {
        return Err(wrong("has no value"));
    }
    if unescaped(value).any(|(_, c)| "\"<>;".contains(c)) {
        return Err(wrong("has one of \" < > ; without a backslash before it"));
    }
    if !ends_whole(value) || (value.starts_with('#') && value.len() % 2 == 0) {
        return Err(wrong("ends in the middle of an escape"));
    }
    let attribute: AttributeTypeAndValue = (format!("{oid}={value}").parse())
        .map_err(|_| wrong("has a wrong OID or a wrong escape; write a backslash as \\\\, and a # at the start as \\#"))?;
    let (bytes, is_country) = (attribute.value.value(), attribute.oid.to_string() == "2.5.4.6");
    let is_fit = match attribute.value.tag() {
        Tag::PrintableString if is_country => {
            bytes.len() == 2 && bytes.iter().all(u8::is_ascii_uppercase)
        }
        _ if is_country => false,
        Tag::PrintableString => PrintableStringRef::new(bytes).is_ok(),
        Tag::Ia5String => Ia5StringRef::new(bytes).is_ok(),
        Tag::Utf8String => str::from_utf8(bytes).is_ok(),
        _ => return Err(wrong("is not a UTF8String, a PrintableString or an IA5String")),
    };
    match is_fit && !bytes.is_empty() {
        true if String::from_utf8_lossy(bytes).contains(char::is_control) => {
            Err(wrong("has a control character"))
        }
        true => Ok(attribute),
        false if is_country => Err(wrong("is not a country code of two capital letters")),
        false => Err(wrong("has a character that this type does not allow")),
    }
}

/// The characters that no backslash protects, and where they are.
fn unescaped(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut is_escaped = false;
    text.char_indices().filter(move |(_, c)| {
        let is_plain = !is_escaped;
        is_escaped = is_plain && *c == '\\';
        is_plain
    })
}

fn split(text: &str, separator: char) -> Vec<&str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, _) in unescaped(text).filter(|(_, c)| *c == separator) {
        parts.push(&text[start..at]);
        start = at + 1;
    }
    parts.push(&text[start..]);
    parts
}

/// Spaces around a value do not count, unless they are escaped.
fn trim(value: &str) -> &str {
    let value = value.trim_start_matches(' ');
    let bare = value.trim_end_matches(' ');
    let escapes_a_space = unescaped(bare).last() == Some((bare.len().wrapping_sub(1), '\\'));
    value.get(..bare.len() + usize::from(escapes_a_space)).unwrap_or(value)
}

fn ends_whole(value: &str) -> bool {
    let last_escape = unescaped(value).filter(|(_, c)| *c == '\\').last();
    last_escape.is_none_or(|(at, _)| match value.as_bytes()[at + 1..] {
        [] => false,
        [only] => !only.is_ascii_hexdigit(),
        _ => true,
    })
}

fn refuse(problem: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Usage, format_args!("the subject is not a distinguished name: {problem}"))
        .with_help("write it as in RFC 4514, such as CN=issuer,O=Example\\, Inc.,C=GB")
}
