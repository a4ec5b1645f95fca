//! The certificates and CRLs of a file.
//!
//! These files are made by joining others, so one may mix PEM, DER and text encodings. Something
//! that is passed over could be a revocation, so every byte must be a block, a comment or an error.

use der::{Decode, Tag, Tagged, asn1::AnyRef};
use jose_core::{Error, Quoted};
use serde_json::Value;
use zeroize::Zeroizing;

use super::{
    armour,
    base64::{self, Length},
    binary::{self, Binary},
    detect::detect,
    gather,
    item::{Item, Kind},
    json, pkcs12,
    read::read,
};
use crate::{error::key_error, options::KeyOptions, text::decode_text};

const NOT_TEXT: &str = "the file has bytes that are neither text nor a whole certificate or CRL";

/// The certificates and CRLs of a file, as DER and in the file's order. No signature or date has
/// been checked.
#[derive(Debug, Default)]
pub struct Bundle {
    /// Each certificate, and the trust settings that OpenSSL writes after it, which may be empty.
    pub certificates: Vec<(Vec<u8>, Vec<u8>)>,
    /// Each CRL.
    pub crls: Vec<Vec<u8>>,
}

impl Bundle {
    /// Reads a file. Keys, signing requests and parameters in it are ignored.
    ///
    /// # Errors
    ///
    /// Returns `key` if any part of the file cannot be read.
    pub fn parse(mut bytes: &[u8], options: &KeyOptions) -> Result<Self, Error> {
        let mut bundle = Self::default();
        while !bytes.is_empty() {
            let (text, rest) = bytes.split_at(start_of_der(bytes));
            bundle.add(text_items(text, options)?, options)?;
            let (der, rest) = rest.split_at(binary::first_len(rest));
            bundle.add(Item::split(der, Length::Certain)?, options)?;
            bytes = rest;
        }
        Ok(bundle)
    }

    fn add(&mut self, items: Vec<Item>, options: &KeyOptions) -> Result<(), Error> {
        for item in items {
            let bytes = item.bytes.expose();
            match &item.kind {
                Kind::Binary(Binary::Certificate) if is_crl(bytes) => match item.trailer[..] {
                    [] => self.crls.push(bytes.into()),
                    _ => return Err(key_error("a CRL is followed by DER that cannot be read")),
                },
                Kind::Binary(Binary::Certificate) if has_pkcs7_at(&item.trailer) => {
                    return Err(pkcs7("-inform DER "));
                }
                Kind::Binary(Binary::Certificate) => {
                    self.certificates.push((bytes.into(), item.trailer));
                }
                Kind::Binary(Binary::Pkcs12) => self.add(pkcs12::open(bytes, options)?, options)?,
                Kind::Other(label) if label.contains("CRL") => {
                    let lists = Item::split(bytes, Length::Padded).unwrap_or_default();
                    if lists.is_empty() || !lists.iter().all(|it| is_crl(it.bytes.expose())) {
                        return Err(armour::damaged(label));
                    }
                    drop(item);
                    self.add(lists, options)?;
                }
                Kind::Other(label) if label.contains("PKCS7") || label == "CMS" => {
                    return Err(pkcs7(""));
                }
                Kind::Other(label)
                    if !label.contains("REQUEST") && !label.contains("PARAMETERS") =>
                {
                    return Err(key_error(format_args!(
                        "the PEM block {} is not a certificate, a CRL or a key",
                        Quoted::new(label)
                    )));
                }
                Kind::Binary(Binary::JavaKeyStore) | Kind::Damaged(_) | Kind::Unreadable => {
                    read(&item, None, options)?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Where the next DER object begins, or the end of `bytes` if none does.
fn start_of_der(bytes: &[u8]) -> usize {
    let may_start = |at: &usize| *at == 0 || matches!(bytes[*at..], [0x30, 0x81..=0x84, ..]);
    (0..bytes.len())
        .filter(may_start)
        .find(|at| has_pkcs7_at(&bytes[*at..]) || Binary::recognise(&bytes[*at..]).is_some())
        .filter(|at| !has_pkcs7_at(&bytes[*at..]))
        .unwrap_or(bytes.len())
}

/// The items in a part of the file that has no whole DER object in it.
fn text_items(bytes: &[u8], options: &KeyOptions) -> Result<Vec<Item>, Error> {
    if (0..bytes.len()).any(|at| bytes[at] == 0x30 && has_pkcs7_at(&bytes[at..])) {
        return Err(pkcs7("-inform DER "));
    }
    if (0..bytes.len()).any(|at| is_cut_der(&bytes[at..])) {
        return Err(key_error("the file has DER that is damaged or cut short"));
    }
    // What a crash or an unfinished download leaves. No encoding of text has such a run.
    if bytes.windows(32).any(|run| matches!(run[0], 0 | 0xff) && run.iter().all(|it| *it == run[0]))
    {
        return Err(key_error(NOT_TEXT));
    }
    let text = one_text(bytes);
    let is_json = text.trim_start().starts_with(['{', '[', '"']) && json::is_valid(text.trim());
    if (is_json || !armour::is_present(&text))
        && let Some(form) = detect(text.as_bytes())
    {
        match is_json {
            true => check_strings(&serde_json::from_str(text.trim()).unwrap_or_default())?,
            false => check_markers(&text)?,
        }
        return gather::items(form, options);
    }
    let (mut items, around) = armour::split(&text)?;
    for comment in around {
        let strays = gather::strays(comment, options);
        if strays.is_empty() { check_comment(comment) } else { check_markers(comment) }?;
        items.extend(strays);
    }
    Ok(items)
}

/// Decodes text whose encoding may change part of the way through, as after `>>` in PowerShell.
fn one_text(bytes: &[u8]) -> Zeroizing<String> {
    let lossy = |bytes| {
        let mut text = Zeroizing::new(String::from_utf8_lossy(bytes).into_owned());
        text.retain(|c| c != '\u{feff}');
        text
    };
    if !bytes.contains(&0) {
        return lossy(bytes);
    }
    // PEM is ASCII, which UTF-16 and UTF-32 only pad with zero bytes.
    let mut unpadded = Zeroizing::new(bytes.to_vec());
    unpadded.retain(|byte| *byte != 0);
    let unpadded = lossy(&unpadded);
    let has_utf8 = bytes.windows(12).any(|run| run.iter().all(|byte| matches!(byte, b' '..=b'~')));
    let is_whole = |text: &Zeroizing<String>| {
        !has_utf8
            && !text.contains('\0')
            && text.matches("-----").count() == unpadded.matches("-----").count()
    };
    decode_text(bytes).map(Zeroizing::new).filter(is_whole).unwrap_or(unpadded)
}

/// Text between blocks must not be the remains of one.
fn check_comment(text: &str) -> Result<(), Error> {
    /// Longer than a SHA-512 fingerprint in hex, and shorter than any CRL in base64.
    const LONGEST_WORD: usize = 128;

    let mut word = 0;
    let has_data = text.lines().flat_map(|line| line.trim().chars()).any(|c| {
        word = if c != '-' && base64::digit(c).is_some() { word + 1 } else { 0 };
        word > LONGEST_WORD
    });
    match has_data {
        true => Err(key_error("the file has base64 that is damaged, or lacks its BEGIN line")),
        false => check_markers(text),
    }
}

fn check_markers(text: &str) -> Result<(), Error> {
    let has_any = |markers: &[&str]| markers.iter().any(|marker| text.contains(marker));
    let is_cut = ["-----B", "-----BE"].iter().any(|start| text.trim_end().ends_with(start));
    let problem = if is_cut || has_any(&["-----BEG", "-----END", "CRL---", "CERTIFICATE---"]) {
        "the file has a PEM block whose BEGIN or END line is damaged or missing"
    } else if text.contains(|c: char| c.is_ascii_control() && !"\t\n\x0b\x0c\r\x1a".contains(c)) {
        NOT_TEXT
    } else if has_any(&["<html", "<HTML", "<!DOCTYPE", "<!doctype", "<?xml"]) {
        "the file has a web page in it, so a download may have failed"
    } else if text.contains("x-distrusted: true") {
        "the file marks a certificate as distrusted in p11-kit's format, which is not supported"
    } else {
        return Ok(());
    };
    Err(key_error(problem))
}

/// In a JSON document, a string that is not a certificate, a CRL or a key counts as a comment.
fn check_strings(value: &Value) -> Result<(), Error> {
    match value {
        Value::String(text) if armour::is_present(text) => {
            let around = armour::split(text).map(|(_, around)| around).unwrap_or_default();
            around.into_iter().try_for_each(check_markers)
        }
        Value::String(text) if detect(text.as_bytes()).is_none() => check_comment(text),
        Value::Array(values) => values.iter().try_for_each(check_strings),
        Value::Object(members) if !members.contains_key("kty") => {
            members.values().try_for_each(check_strings)
        }
        _ => Ok(()),
    }
}

/// A certificate and a CRL have the same outer shape, but only a CRL has a bare time in its body.
fn is_crl(der: &[u8]) -> bool {
    let body = Vec::<AnyRef<'_>>::from_der(der).ok().and_then(|fields| fields.first().copied());
    let fields = body.and_then(|body| body.decode_as::<Vec<AnyRef<'_>>>().ok());
    fields.is_some_and(|all| {
        all.iter().any(|field| matches!(field.tag(), Tag::UtcTime | Tag::GeneralizedTime))
    })
}

/// The start of a long sequence of sequences, which no text has.
fn is_cut_der(bytes: &[u8]) -> bool {
    match bytes {
        [0x30, form @ 0x81..=0x84, rest @ ..] => {
            rest.get(usize::from(form & 0x7f)).is_none_or(|next| *next == 0x30)
        }
        _ => false,
    }
}

fn has_pkcs7_at(bytes: &[u8]) -> bool {
    const SIGNED_DATA: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";
    match bytes {
        [0x30, form @ 0x80..=0x84, rest @ ..] => {
            rest.get(usize::from(form & 0x7f)..).is_some_and(|it| it.starts_with(SIGNED_DATA))
        }
        _ => false,
    }
}

fn pkcs7(form: &str) -> Error {
    key_error("the file is a PKCS#7 bundle (.p7b or .p7c), which is not supported").with_help(
        format_args!("convert it: openssl pkcs7 {form}-print_certs -in FILE -out certificates.pem"),
    )
}
