//! PEM, read more leniently than RFC 7468 and its strict decoders allow.

use jose_core::{Error, Quoted};
use zeroize::Zeroizing;

use super::{
    base64::{self, Decoded},
    item::{Item, Kind},
    oid,
};
use crate::error::key_error;

/// RFC 4716 has a space where PEM has a fifth dash.
pub(super) fn is_present(text: &str) -> bool {
    text.contains("-----BEGIN") || text.contains("---- BEGIN")
}

pub(super) fn blocks(text: &str) -> Result<Vec<Item>, Error> {
    split(text).map(|(blocks, _)| blocks)
}

/// The blocks, and the text around them.
pub(super) fn split(mut text: &str) -> Result<(Vec<Item>, Vec<&str>), Error> {
    let (mut blocks, mut around) = (Vec::new(), Vec::new());
    while let Some(rest) = after(text, "BEGIN") {
        around.push(text[..text.len() - rest.len() - "BEGIN".len()].trim_end_matches(['-', ' ']));
        let label_len = rest.find("---").filter(|len| *len < 64);
        let (label, rest) =
            rest.split_at(label_len.ok_or_else(|| key_error("a PEM BEGIN line is damaged"))?);
        let label = label.trim();
        text = after(rest, "END").ok_or_else(|| {
            key_error("the PEM block has no END line, so it is cut short").with_help(
                match label.contains("CRL") {
                    true => "download the CRL again",
                    false => "in a shell or a .env file, put the whole key in quotes",
                },
            )
        })?;
        let body = rest[..rest.len() - text.len() - "END".len()].trim_matches(['-', ' ']);
        if body.contains("Proc-Type:") && body.contains("ENCRYPTED") {
            return Err(key_error("this is a legacy encrypted PEM key").with_help(
                "convert it: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out key.pem",
            ));
        }
        match label.contains("CRL").then(|| base64::decode_plain(body)).flatten() {
            Some(der) => blocks.push(Item::new(Kind::Other(label.into()), der)),
            None => blocks.extend(items(label, &decode(label, body)?)?),
        }
        let end = text.trim_start().strip_prefix(label);
        text = end.unwrap_or(text);
    }
    around.push(text);
    Ok((blocks, around))
}

fn decode(label: &str, body: &str) -> Result<Decoded, Error> {
    // RFC 1421 and RFC 4716 allow `Name: value` lines.
    let lines = Zeroizing::new(
        body.lines().filter(|line| !line.contains(':')).collect::<Vec<_>>().join("\n"),
    );
    base64::decode(&lines).ok_or_else(|| {
        key_error(format_args!("the PEM block {} is empty, or is not base64", Quoted::new(label)))
            .with_help("if it was escaped or URL-encoded, undo that first")
    })
}

fn items(label: &str, Decoded { bytes, length }: &Decoded) -> Result<Vec<Item>, Error> {
    // A signing request and a revocation list have the shape of a certificate.
    if label.contains("REQUEST") || label.contains("CRL") {
        return Ok(vec![Item::new(Kind::Other(label.into()), bytes.expose())]);
    }
    let kind = match (Item::split(bytes.expose(), *length), oid::curve_from_der(bytes.expose())) {
        (Ok(keys), _) if !keys.is_empty() => return Ok(keys),
        (_, Some(curve)) => Kind::Curve(curve),
        _ if label.ends_with("PRIVATE KEY") => return Err(damaged(label)),
        _ if label.ends_with("KEY") || label.ends_with("CERTIFICATE") => {
            Kind::Damaged(label.into())
        }
        _ => Kind::Other(label.into()),
    };
    Ok(vec![Item::new(kind, [])])
}

pub(super) fn damaged(label: &str) -> Error {
    key_error(format_args!("the PEM block {} is damaged", Quoted::new(label)))
}

/// What follows the first `word` that has dashes before it.
fn after<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let is_marker = |at: &usize| text[..*at].ends_with("----") || text[..*at].ends_with("---- ");
    text.match_indices(word).map(|(at, _)| at).find(is_marker).map(|at| &text[at + word.len()..])
}
