//! Distinguished names, compared as RFC 5280 §7.1 does.

use der::{Tag, Tagged, asn1::Any};
use x509_cert::name::{Name, RelativeDistinguishedName};

/// A name without the differences that do not count: case, runs of spaces and string types.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FoldedName(Vec<Vec<String>>);

impl FoldedName {
    pub(crate) fn new(name: &Name) -> Self {
        Self(name.iter_rdn().map(fold_part).collect())
    }

    /// The name of an entry directly below this one.
    pub(crate) fn child(&self, part: &RelativeDistinguishedName) -> Self {
        Self(self.0.iter().cloned().chain([fold_part(part)]).collect())
    }
}

fn fold_part(part: &RelativeDistinguishedName) -> Vec<String> {
    let mut attributes: Vec<_> =
        part.iter().map(|it| format!("{}={}", it.oid, fold_value(&it.value))).collect();
    attributes.sort();
    attributes
}

fn fold_value(value: &Any) -> String {
    let bytes = value.value();
    let text = match (value.tag(), str::from_utf8(bytes)) {
        (Tag::BmpString, _) => {
            let units = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes);
            String::from_utf16_lossy(&units.collect::<Vec<_>>())
        }
        (_, Ok(text)) => text.into(),
        // A TeletexString, which in practice is Latin-1.
        (_, Err(_)) => bytes.iter().copied().map(char::from).collect(),
    };
    text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}
