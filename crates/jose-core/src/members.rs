//! An object of a JSON serialization (RFC 7515 §7.2, RFC 7516 §7.2).

#![allow(clippy::missing_errors_doc, missing_docs)]

use alloc::{borrow::Cow, vec::Vec};

use crate::{Error, json};

/// The members that have a meaning; others are ignored, and `null` counts as absent.
#[derive(Debug)]
pub struct Members<'a, const N: usize> {
    names: &'static [&'static str; N],
    values: [Option<&'a str>; N],
}

impl<'a, const N: usize> Members<'a, N> {
    pub fn read(
        what: &str,
        names: &'static [&'static str; N],
        object: &'a str,
    ) -> Result<Self, Error> {
        let (mut values, mut repeated) = ([None; N], None);
        json::members(object, |name, json| {
            if let Some(index) = names.iter().position(|known| *known == name)
                && values[index].replace(json).is_some()
            {
                repeated = Some(names[index]);
            }
        })
        .map_err(|error| json::not_an_object(what, &error))?;
        repeated.map_or(Ok(Self { names, values }), |name| {
            Err(Error::malformed(format_args!("the {what} repeats `{name}`")))
        })
    }

    pub fn json(&self, name: &str) -> Option<&'a str> {
        self.values[self.names.iter().position(|known| *known == name)?]
            .filter(|json| *json != "null")
    }

    pub fn string(&self, name: &str) -> Result<Option<Cow<'a, str>>, Error> {
        let refuse = || Error::malformed(format_args!("`{name}` must be a string"));
        self.json(name).map(|json| json::string(json).ok_or_else(refuse)).transpose()
    }

    /// At most one element past `limit`, so that the caller can tell that there were more.
    pub fn array(&self, name: &str, limit: usize) -> Result<Option<Vec<&'a str>>, Error> {
        let Some(array) = self.json(name) else { return Ok(None) };
        let mut elements = Vec::new();
        json::elements(array, |element| {
            if elements.len() <= limit {
                elements.push(element);
            }
        })
        .map_err(|_| Error::malformed(format_args!("`{name}` must be an array")))?;
        Ok(Some(elements))
    }
}
