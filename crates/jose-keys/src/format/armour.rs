//! PEM, read more leniently than RFC 7468 and its strict decoders allow.

use base64ct::{Base64Unpadded, Encoding};
use jose_core::{Error, Quoted};
use zeroize::Zeroizing;

use super::binary::Binary;
use crate::{error::key_error, sensitive::Sensitive};

pub(super) struct Block {
    pub(super) label: String,
    pub(super) kind: Option<Binary>,
    pub(super) bytes: Sensitive,
}

/// RFC 4716 has a space where PEM has a fifth dash.
pub(super) fn is_present(text: &str) -> bool {
    text.contains("-----BEGIN") || text.contains("---- BEGIN")
}

pub(super) fn blocks(mut text: &str) -> Result<Vec<Block>, Error> {
    let mut blocks = Vec::new();
    while let Some(rest) = after(text, "BEGIN") {
        let label_len = rest.find("---").filter(|len| *len < 64);
        let (label, rest) =
            rest.split_at(label_len.ok_or_else(|| key_error("a PEM BEGIN line is damaged"))?);
        let label = label.trim();
        text = after(rest, "END").ok_or_else(|| {
            key_error("the PEM block has no END line: the key is cut short")
                .with_help("in a shell or a .env file, put the whole key in quotes")
        })?;
        let body = rest[..rest.len() - text.len() - "END".len()].trim_matches(['-', ' ']);
        if body.contains("Proc-Type:") && body.contains("ENCRYPTED") {
            return Err(key_error("this is a legacy encrypted PEM key").with_help(
                "convert it: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out key.pem",
            ));
        }
        // RFC 1421 and RFC 4716 allow `Name: value` lines.
        let lines = Zeroizing::new(
            body.lines().filter(|line| !line.contains(':')).collect::<Vec<_>>().concat(),
        );
        let bytes = decode(&lines).ok_or_else(|| {
            key_error(format_args!(
                "the PEM block {} is empty, or is not base64",
                Quoted::new(label)
            ))
        })?;
        blocks.push(match Binary::recognise(bytes.expose()) {
            // A signing request and a revocation list have the shape of a certificate.
            Some((kind, key)) if !label.contains("REQUEST") && !label.contains("CRL") => {
                Block { label: label.into(), kind: Some(kind), bytes: Sensitive::new(key) }
            }
            None if label.ends_with("PRIVATE KEY") => {
                return Err(key_error(format_args!(
                    "the PEM block {} is damaged",
                    Quoted::new(label)
                )));
            }
            _ => Block { label: label.into(), kind: None, bytes },
        });
    }
    Ok(blocks)
}

/// Decodes base64 of either alphabet, past white space, quotes and escaped line ends.
pub(super) fn decode(text: &str) -> Option<Sensitive> {
    let mut digits = Zeroizing::new(String::with_capacity(text.len()));
    let mut escaped = false;
    for c in text.chars() {
        match c {
            'n' | 'r' | 't' if escaped => {}
            'A'..='Z' | 'a'..='z' | '0'..='9' | '+' | '/' => digits.push(c),
            '-' => digits.push('+'),
            '_' => digits.push('/'),
            '\\' | '=' | '"' | '\'' | ',' => {}
            _ if c.is_whitespace() => {}
            _ => return None,
        }
        escaped = c == '\\';
    }
    Base64Unpadded::decode_vec(&digits).ok().filter(|bytes| !bytes.is_empty()).map(Sensitive::new)
}

/// What follows the first `word` that has dashes before it.
fn after<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let is_marker = |at: &usize| text[..*at].ends_with("----") || text[..*at].ends_with("---- ");
    text.match_indices(word).map(|(at, _)| at).find(is_marker).map(|at| &text[at + word.len()..])
}
