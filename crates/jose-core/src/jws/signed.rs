use alloc::{format, string::String, vec::Vec};
use core::fmt;

use crate::{Error, Header, json};

/// A finished JWS, ready for any of the three serializations.
#[derive(Clone)]
pub struct Signed {
    /// As it is written, unless detached.
    pub(super) payload: Option<String>,
    pub(super) entries: Vec<Entry>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) protected: String,
    pub(super) unprotected: Header,
    pub(super) signature: String,
}

impl Signed {
    /// Writes the compact serialization.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the JWS has something that this form cannot carry: several signatures, an
    /// unprotected header, or an unencoded payload with a dot in it (RFC 7797 §5.2).
    pub fn to_compact(&self) -> Result<String, Error> {
        let Entry { protected, unprotected, signature } = self.only_entry("compact")?;
        let payload = self.payload.as_deref().unwrap_or_default();
        let refuse = |what| {
            Err(Error::usage(format_args!("the compact form cannot carry {what}"))
                .with_help("use a JSON form"))
        };
        if !unprotected.is_empty() {
            return refuse("an unprotected header");
        }
        if payload.contains('.') {
            return refuse("an unencoded payload that has a dot");
        }
        Ok([protected, payload, signature].join("."))
    }

    /// Writes the flattened JSON serialization.
    ///
    /// # Errors
    ///
    /// Returns `usage` if there are several signatures.
    pub fn to_flattened(&self) -> Result<String, Error> {
        Ok(format!("{{{}{}}}", self.payload_member(), self.only_entry("flattened")?.members()))
    }

    /// Writes the general JSON serialization.
    pub fn to_general(&self) -> String {
        let entries: Vec<String> =
            self.entries.iter().map(|entry| format!("{{{}}}", entry.members())).collect();
        format!(r#"{{{}"signatures":[{}]}}"#, self.payload_member(), entries.join(","))
    }

    fn only_entry(&self, form: &str) -> Result<&Entry, Error> {
        match self.entries.as_slice() {
            [only] => Ok(only),
            several => {
                let message = format_args!(
                    "the {form} form holds one signature; there are {}",
                    several.len()
                );
                Err(Error::usage(message).with_help("use the general form"))
            }
        }
    }

    fn payload_member(&self) -> String {
        let member = |payload| format!(r#""payload":{},"#, json::quote(payload));
        self.payload.as_deref().map(member).unwrap_or_default()
    }
}

impl Entry {
    fn members(&self) -> String {
        let Self { protected, unprotected, signature } = self;
        let header = match unprotected.is_empty() {
            true => String::new(),
            false => format!(r#""header":{},"#, unprotected.to_json()),
        };
        format!(r#""protected":"{protected}",{header}"signature":"{signature}""#)
    }
}

impl fmt::Debug for Signed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signed").field("signatures", &self.entries.len()).finish_non_exhaustive()
    }
}
