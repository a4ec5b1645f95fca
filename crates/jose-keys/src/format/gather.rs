//! From a file's form to the items in it.

use jose_core::Error;

use super::{
    armour, base64,
    binary::Binary,
    detect::{Form, detect},
    item::{Item, Kind},
    json::{self, Json, Object},
    pkcs12,
    trace::trace,
};
use crate::{error::key_error, options::KeyOptions};

/// JSON in a string in JSON is common, as in a secret manager's answer. More is not.
const MAX_NESTED_DOCUMENTS: u8 = 3;

pub(super) fn items(form: Form, options: &KeyOptions) -> Result<Vec<Item>, Error> {
    nested_items(form, options, MAX_NESTED_DOCUMENTS)
}

/// Like [`items`], and in place of a lone PKCS#12 file what it holds.
pub(super) fn opened_items(form: Form, options: &KeyOptions) -> Result<Vec<Item>, Error> {
    let items = items(form, options)?;
    match items.as_slice() {
        [Item { kind: Kind::Binary(Binary::Pkcs12), bytes, .. }] => {
            pkcs12::open(bytes.expose(), options)
        }
        _ => Ok(items),
    }
}

fn nested_items(form: Form, options: &KeyOptions, documents: u8) -> Result<Vec<Item>, Error> {
    match form {
        Form::Binary(bytes, length) => Item::split(bytes.expose(), length),
        Form::Armoured(text) => armoured(&text, options, documents),
        Form::SshLines(keys) => keys.iter().map(|key| ssh_item(key)).collect(),
        Form::Xml(text) => {
            let is_private = text.contains("</D>") || text.contains(":D>");
            Ok(vec![Item::new(Kind::Xml { is_private }, text.as_bytes())])
        }
        Form::Putty => Err(key_error("this is a PuTTY key")
            .with_help("convert it: puttygen KEY.ppk -O private-openssh-new -o key")),
        Form::Json(text) => {
            let documents = documents
                .checked_sub(1)
                .ok_or_else(|| key_error("the JSON is wrapped too often"))?;
            let mut search = Search { options, documents, found: Vec::new() };
            match search.visit(&text, Json::document(&text, options)?) {
                Ok(()) => Ok(search.found),
                // A block may be spread over an array of lines.
                Err(error) if armour::is_present(&text) => {
                    armoured(&text, options, documents).or(Err(error))
                }
                Err(error) => Err(error),
            }
        }
    }
}

/// Text around a block is a comment, unless it has a key of its own.
fn armoured(text: &str, options: &KeyOptions, documents: u8) -> Result<Vec<Item>, Error> {
    let (mut items, around) = armour::split(text)?;
    items.extend(around.into_iter().flat_map(|text| nested_strays(text, options, documents)));
    Ok(items)
}

/// The keys in the text between two PEM blocks.
#[cfg(feature = "x509")]
pub(super) fn strays(text: &str, options: &KeyOptions) -> Vec<Item> {
    nested_strays(text, options, MAX_NESTED_DOCUMENTS)
}

fn nested_strays(text: &str, options: &KeyOptions, documents: u8) -> Vec<Item> {
    let text = text.trim_start_matches([' ', '-']).trim().as_bytes();
    if text.is_empty() || trace(text).is_none() {
        return Vec::new();
    }
    let read = |(form, documents)| nested_items(form, options, documents).ok();
    let found = detect(text).zip(documents.checked_sub(1)).and_then(read);
    let found = found.filter(|found| !found.is_empty());
    found.unwrap_or_else(|| vec![unreadable()]).into_iter().map(stray).collect()
}

fn stray(item: Item) -> Item {
    Item { is_stray: true, ..item }
}

fn unreadable() -> Item {
    Item::new(Kind::Unreadable, [])
}

fn ssh_item(key: &str) -> Result<Item, Error> {
    // Inside a quoted line, its escaped end and the next line's start are one word with the key.
    let key = key.split("\\n").next().and_then(base64::decode);
    let key = key.ok_or_else(|| key_error("the OpenSSH key is damaged"))?;
    Ok(Item::new(Kind::Binary(Binary::SshPublic), key.bytes.expose()))
}

/// Looks through a provider's answer or a configuration file, by content and not by name.
struct Search<'a> {
    options: &'a KeyOptions,
    documents: u8,
    found: Vec<Item>,
}

impl Search<'_> {
    fn visit(&mut self, text: &str, json: Json<'_>) -> Result<(), Error> {
        match json {
            Json::Object(object) if is_jwk(&object) => {
                self.found
                    .push(stray(Item::new(Kind::Jwk { is_private: object.has_secret() }, text)));
            }
            Json::Object(Object(members)) => {
                self.visit_all(members.into_iter().map(|member| member.1))?
            }
            Json::Array(elements) => self.visit_all(elements.into_iter())?,
            Json::String(string) => match detect(string.as_bytes()) {
                None => self.found.extend(trace(string.as_bytes()).map(|_| unreadable())),
                // Any text can begin with a bracket.
                Some(Form::Json(text)) if !json::is_valid(&text) && !text.contains("kty") => {}
                Some(form @ (Form::Armoured(_) | Form::Json(_))) => {
                    self.found.extend(nested_items(form, self.options, self.documents)?)
                }
                Some(form) => self.found.extend(
                    nested_items(form, self.options, self.documents)?.into_iter().map(stray),
                ),
            },
            Json::Other => {}
        }
        Ok(())
    }

    fn visit_all<'a>(&mut self, mut values: impl Iterator<Item = &'a str>) -> Result<(), Error> {
        // A value that fails here is a string with half a surrogate pair, and no key.
        values.try_for_each(|text| Json::new(text).map_or(Ok(()), |json| self.visit(text, json)))
    }
}

/// Azure also has `kty` in objects that only describe a key.
fn is_jwk(object: &Object<'_>) -> bool {
    object.get("kty").is_some()
        && ["n", "x", "k", "d", "pub", "x5c"].iter().any(|name| object.get(name).is_some())
}
