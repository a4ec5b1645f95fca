//! JSON whose values are parsed only when used, so that junk in the others does no harm.

use std::fmt;

use jose_core::Error;
use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;
use zeroize::Zeroizing;

use crate::{error::key_error, options::KeyOptions};

pub(super) enum Json<'a> {
    Object(Object<'a>),
    Array(Vec<&'a str>),
    String(Zeroizing<String>),
    Other,
}

/// Every member, a repeated one too.
#[derive(Default)]
pub(super) struct Object<'a>(pub(super) Vec<(String, &'a str)>);

impl<'a> Json<'a> {
    pub(super) fn document(text: &'a str, options: &KeyOptions) -> Result<Self, Error> {
        options.limits.check_depth(text.as_bytes()).map_err(|error| key_error(error.message()))?;
        Self::new(text)
    }

    pub(super) fn new(text: &'a str) -> Result<Self, Error> {
        let elements =
            |all: Vec<&'a RawValue>| Self::Array(all.into_iter().map(RawValue::get).collect());
        match text.trim_ascii_start().as_bytes().first() {
            Some(b'{') => serde_json::from_str(text).map(Self::Object),
            Some(b'[') => serde_json::from_str(text).map(elements),
            Some(b'"') => {
                serde_json::from_str(text).map(|string| Self::String(Zeroizing::new(string)))
            }
            _ => serde_json::from_str::<&RawValue>(text).map(|_| Self::Other),
        }
        // Only the place, because the parser's own message can quote the key.
        .map_err(|error| {
            let (line, column) = (error.line(), error.column());
            let problem = if error.is_eof() { "is cut short" } else { "is broken" };
            key_error(format_args!("the key's JSON {problem} at line {line}, column {column}"))
        })
    }

    /// The members, if this has the shape of a JWKS or is a bare array.
    pub(super) fn set_members(&self) -> Option<Vec<&'a str>> {
        match self {
            Self::Array(members) => Some(members.clone()),
            Self::Object(object) if object.get("kty").is_none() => {
                match Self::new(object.get("keys")?) {
                    Ok(Self::Array(members)) => Some(members),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

impl<'a> Object<'a> {
    /// The JSON text of a member that is not `null`. Of a repeated one, the last (RFC 7517 §4).
    pub(super) fn get(&self, name: &str) -> Option<&'a str> {
        self.0
            .iter()
            .rfind(|member| member.0 == name)
            .map(|member| member.1)
            .filter(|json| *json != "null")
    }

    pub(super) fn has_secret(&self) -> bool {
        ["k", "d", "p", "q", "priv"].iter().any(|name| self.get(name).is_some())
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            self.0.push((name, value.get()));
        }
        Ok(self)
    }
}

pub(super) fn is_valid(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(text).is_ok()
}
