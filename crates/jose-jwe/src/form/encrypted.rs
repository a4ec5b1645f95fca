use std::fmt;

use jose_core::{Error, internal};

use crate::{content::Sealed, error::usage, parameters::Written};

/// An encrypted JWE. It can be written in any serialization that has room for its parts (RFC 7516
/// §7).
#[derive(Clone)]
pub struct Encrypted {
    /// Of PBKDF2, for all recipients together.
    pub(super) iterations: u64,
    /// The encoded protected header, and any `aad` after a dot.
    pub(super) authenticated: Vec<u8>,
    pub(super) protected_len: usize,
    /// A JSON object, or nothing.
    pub(super) unprotected: Vec<u8>,
    pub(super) entries: Vec<Entry>,
    pub(super) sealed: Sealed,
}

#[derive(Clone)]
pub(super) struct Entry {
    /// A JSON object, or nothing.
    pub(super) header: Vec<u8>,
    pub(super) encrypted_key: Vec<u8>,
}

impl Encrypted {
    /// Writes the compact serialization, which is five parts with dots between them.
    ///
    /// # Errors
    ///
    /// Returns `usage` if there are several recipients, unprotected header members or `aad`.
    pub fn to_compact(&self) -> Result<String, Error> {
        let Entry { header, encrypted_key } = self.only("compact")?;
        if !header.is_empty()
            || !self.unprotected.is_empty()
            || self.authenticated.len() > self.protected_len
        {
            return Err(usage("the compact form has no room for unprotected members or `aad`"));
        }
        let parts = [
            encrypted_key,
            self.sealed.iv.bytes(),
            &self.sealed.ciphertext,
            self.sealed.tag.bytes(),
        ];
        let room: usize = parts.iter().map(|part| part.len() / 3 * 4 + 4).sum();
        let mut text = Vec::with_capacity(self.protected_len + room);
        text.extend_from_slice(&self.authenticated);
        for part in parts {
            text.push(b'.');
            internal::encode(part, &mut text);
        }
        Ok(into_text(text))
    }

    /// Writes the flattened JSON serialization, which is for one recipient.
    ///
    /// # Errors
    ///
    /// Returns `usage` if there are several recipients.
    pub fn to_flattened(&self) -> Result<String, Error> {
        let entry = self.only("flattened")?;
        Ok(self.to_json(|out| entry.write(out)))
    }

    /// Writes the general JSON serialization, which has an array of `recipients`.
    pub fn to_general(&self) -> String {
        let object = |entry: &Entry| {
            let mut members = Written::default();
            entry.write(&mut members);
            if members.0.is_empty() { "{}".into() } else { into_text(members.into_object()) }
        };
        let objects: Vec<String> = self.entries.iter().map(object).collect();
        self.to_json(|out| out.json("recipients", &["[", &objects.join(","), "]"]))
    }

    /// Checks that a reader with these limits would accept the headers, the number of recipients and
    /// the work for passwords. Encrypting logs a warning if the default limits are passed.
    ///
    /// # Errors
    ///
    /// Returns `too_large` if the JWE exceeds one of those limits. The message names it.
    pub fn check_limits(&self, limits: &jose_core::Limits) -> Result<(), Error> {
        let shared = self.unprotected.len().max(self.protected_len * 3 / 4);
        let longest = self.entries.iter().map(|entry| entry.header.len()).fold(shared, usize::max);
        let amounts = [
            ("bytes in a header", longest as u64, limits.header_bytes as u64),
            ("recipients", self.entries.len() as u64, limits.recipients as u64),
            ("password iterations in all", self.iterations, limits.password_iterations.into()),
        ];
        match amounts.into_iter().find(|(_, amount, limit)| amount > limit) {
            None => Ok(()),
            Some((what, amount, limit)) => Err(crate::error::too_large(format_args!(
                "the JWE has {amount} {what}, and readers refuse more than {limit}"
            ))),
        }
    }

    fn only(&self, form: &str) -> Result<&Entry, Error> {
        match self.entries.as_slice() {
            [only] => Ok(only),
            _ => Err(usage(format_args!("the {form} form has room for one recipient"))
                .with_help("use the general form")),
        }
    }

    fn to_json(&self, recipients: impl FnOnce(&mut Written)) -> String {
        let (protected, aad) = self.authenticated.split_at(self.protected_len);
        let mut out = Written::default();
        out.name("protected", &String::from_utf8_lossy(protected));
        object(&mut out, "unprotected", &self.unprotected);
        recipients(&mut out);
        if let Some(aad) = aad.strip_prefix(b".") {
            out.name("aad", &String::from_utf8_lossy(aad));
        }
        out.bytes("iv", self.sealed.iv.bytes());
        out.bytes("ciphertext", &self.sealed.ciphertext);
        out.bytes("tag", self.sealed.tag.bytes());
        into_text(out.into_object())
    }
}

impl Entry {
    fn write(&self, out: &mut Written) {
        object(out, "header", &self.header);
        if !self.encrypted_key.is_empty() {
            out.bytes("encrypted_key", &self.encrypted_key);
        }
    }
}

impl fmt::Debug for Encrypted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encrypted").field("recipients", &self.entries.len()).finish_non_exhaustive()
    }
}

fn object(out: &mut Written, name: &str, json: &[u8]) {
    if !json.is_empty() {
        out.json(name, &[&String::from_utf8_lossy(json)]);
    }
}

/// It was made of text and base64url alone.
fn into_text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())
}
