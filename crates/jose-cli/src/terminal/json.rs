//! JSON that keeps the order of its members and the exact text of its numbers.

use std::fmt;

use jose_core::{Error, Limits, Quoted};
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::error::usage;

#[derive(Default)]
pub(crate) struct Object(pub(crate) Vec<(String, Box<RawValue>)>);

impl Object {
    /// Reads the user's claims.
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        Limits::default().check_depth(text.as_bytes()).map_err(|error| usage(error.message()))?;
        let refuse = |error: serde_json::Error| {
            let (line, column) = (error.line(), error.column());
            usage(format_args!(
                "the claims are not a JSON object: the fault is at line {line}, column {column}"
            ))
        };
        // Only valid JSON may be compacted: `1 2` would become 12.
        serde_json::from_str::<&RawValue>(text).map_err(refuse)?;
        let object: Self = serde_json::from_str(&layout(text, None)).map_err(refuse)?;
        let mut names: Vec<&str> = object.0.iter().map(|(name, _)| name.as_str()).collect();
        names.sort_unstable();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(usage(format_args!("the claims repeat {}", Quoted::new(pair[0])))),
            None => Ok(object),
        }
    }

    /// The JSON text of a member that is present and not `null`.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|member| member.0 == name)
            .map(|member| member.1.get())
            .filter(|json| *json != "null")
    }

    /// Replaces a member where it stands, or adds it at the end.
    pub(crate) fn set(
        &mut self,
        name: &str,
        value: &(impl Serialize + ?Sized),
    ) -> Result<(), Error> {
        let value = serde_json::value::to_raw_value(value).map_err(usage)?;
        match self.0.iter_mut().find(|member| member.0 == name) {
            Some(member) => member.1 = value,
            None => self.0.push((name.into(), value)),
        }
        Ok(())
    }
}

impl Serialize for Object {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de> Deserialize<'de> for Object {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Object {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

/// Splits `NAME=VALUE`. The value is JSON where it parses, and else a string.
pub(crate) fn assignment(text: &str) -> Result<(&str, Box<RawValue>), Error> {
    let (name, value) = (text.split_once('=').filter(|(name, _)| !name.is_empty()))
        .ok_or_else(|| usage(format_args!("{} is not NAME=VALUE", Quoted::new(text))))?;
    let json = match serde_json::from_str::<&RawValue>(value) {
        Ok(_) => RawValue::from_string(layout(value, None)),
        Err(_) => {
            if value.trim_start().starts_with(['{', '[']) {
                crate::terminal::output::note_at_exit(format!(
                    "warning: the value of {} is not valid JSON, so it is taken as a string; a shell may have removed its quotes",
                    Quoted::new(name)
                ));
            }
            serde_json::value::to_raw_value(value)
        }
    };
    Ok((name, json.map_err(usage)?))
}

/// Splits each `--header`. Anyone can read a header, so a private key in one is refused.
pub(crate) fn header_members(members: &[String]) -> Result<Vec<(&str, Box<RawValue>)>, Error> {
    let mut found: Vec<(&str, _)> = Vec::new();
    for member in members {
        if super::secrets::is_private_key(member) {
            return Err(usage("a --header holds a private key, which anyone could then read")
                .with_help("give the public half, from `josectl pubkey --format jwk`"));
        }
        let (name, value) = assignment(member)?;
        if found.iter().any(|(other, _)| *other == name) {
            let name = Quoted::new(name);
            super::output::note_at_exit(format!(
                "warning: the header {name} is given twice, and the last counts"
            ));
        }
        found.push((name, value));
    }
    Ok(found)
}

/// Valid JSON, indented and safe for a terminal.
pub(crate) fn pretty(json: &str) -> String {
    crate::terminal::output::printable(&layout(json, Some("  ")))
}

/// Changes nothing in valid JSON but its white space.
fn layout(json: &str, indent: Option<&str>) -> String {
    let (mut out, mut depth, mut in_string, mut escaped) = (String::new(), 0_usize, false, false);
    let mut previous = ' ';
    for c in json.chars() {
        if in_string {
            (in_string, escaped) = (escaped || c != '"', !escaped && c == '\\');
        } else if c.is_ascii_whitespace() {
            continue;
        } else {
            let (has_opened, closes) = (matches!(previous, '{' | '['), matches!(c, '}' | ']'));
            depth = (depth + usize::from(has_opened)).saturating_sub(usize::from(closes));
            match indent {
                Some(indent) if has_opened != closes || previous == ',' => {
                    out.extend(["\n", &indent.repeat(depth)])
                }
                Some(_) if previous == ':' => out.push(' '),
                _ => {}
            }
            (previous, in_string) = (c, c == '"');
        }
        out.push(c);
    }
    out
}
