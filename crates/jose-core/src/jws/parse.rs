use alloc::{borrow::Cow, string::String, vec::Vec};
use core::fmt;

use super::Encoding;
use crate::{Error, ErrorCode, Header, Limits, base64url, compact, members::Members};

/// The rules for reading a JWS.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) critical: Vec<String>,
    pub(super) limits: Limits,
}

impl Options {
    /// Returns options with the default limits, which understand no extension except `b64`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares that your code understands this header extension and acts on it. A signature whose
    /// `crit` lists any other extension is refused.
    pub fn critical(mut self, extension: impl Into<String>) -> Self {
        self.critical.push(extension.into());
        self
    }

    /// Replaces the default limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

/// A well-formed JWS. Its payload cannot be read until a signature has been verified.
#[derive(Clone)]
pub struct Unverified<'a> {
    /// As it is written. An empty one in the compact form may also be detached.
    pub(super) payload: Option<Cow<'a, str>>,
    pub(super) encoding: Encoding,
    pub(super) entries: Vec<Entry<'a>>,
    pub(super) options: Options,
}

#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub(super) encoded: Cow<'a, str>,
    pub(super) protected: Header,
    pub(super) unprotected: Header,
    pub(super) joined: Header,
    pub(super) signature: Vec<u8>,
}

impl<'a> Unverified<'a> {
    /// Reads a JWS in any of the three serializations.
    ///
    /// # Errors
    ///
    /// Returns `malformed` if the text is not a JWS, `too_large` if it exceeds a limit, and
    /// `critical` if it has a `b64` that `crit` does not list.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        Self::parse_with(text, &Options::new())
    }

    /// Like [`parse`](Self::parse), with other rules.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse).
    pub fn parse_with(text: &'a str, options: &Options) -> Result<Self, Error> {
        let limits = &options.limits;
        limits.check_token_len(text.len())?;
        let (payload, entries) = match text.trim_start().starts_with('{') {
            true => read_json(text, limits)?,
            false => read_compact(text, limits)?,
        };

        let mut encodings = entries.iter().map(Entry::encoding);
        let encoding =
            encodings.next().ok_or_else(|| Error::malformed("the JWS has no signature"))??;
        for other in encodings {
            // RFC 7797 §3.
            if other? != encoding {
                return Err(Error::malformed("the signatures disagree on `b64`"));
            }
        }
        Ok(Self { payload, encoding, entries, options: options.clone() })
    }

    /// Returns one header for each signature, with its protected and unprotected members together.
    /// None of them is verified.
    pub fn headers(&self) -> impl Iterator<Item = &Header> {
        self.entries.iter().map(|entry| &entry.joined)
    }

    /// Returns whether the JWS has no payload, or an empty one. The compact form cannot tell those
    /// apart.
    pub fn is_detached(&self) -> bool {
        self.payload.as_deref().is_none_or(str::is_empty)
    }
}

impl fmt::Debug for Unverified<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headers: Vec<&Header> = self.headers().collect();
        f.debug_struct("Unverified").field("headers", &headers).finish_non_exhaustive()
    }
}

impl<'a> Entry<'a> {
    fn new(
        encoded: Option<Cow<'a, str>>,
        unprotected: Option<&str>,
        signature: &str,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let protected = match &encoded {
            Some(encoded) => Header::parse(&base64url::decode("header", encoded)?, limits)?,
            None => Header::new(),
        };
        let unprotected = Header::parse(unprotected.unwrap_or("{}").as_bytes(), limits)?;
        let joined = protected.join(&unprotected)?;
        joined.check_complete()?;
        let signature = base64url::decode("signature", signature)?;
        Ok(Self { encoded: encoded.unwrap_or_default(), protected, unprotected, joined, signature })
    }

    fn encoding(&self) -> Result<Encoding, Error> {
        if self.protected.get("b64")?.unwrap_or(true) {
            return Ok(Encoding::Base64);
        }
        // RFC 7797 §6: otherwise a verifier that does not know `b64` would see another payload.
        match self.protected.critical().is_some_and(|names| names.iter().any(|name| name == "b64"))
        {
            true => Ok(Encoding::Unencoded),
            false => {
                Err(Error::new(ErrorCode::Critical, "`b64` is false, but `crit` does not list it"))
            }
        }
    }
}

type Parts<'a> = (Option<Cow<'a, str>>, Vec<Entry<'a>>);

fn read_compact<'a>(text: &'a str, limits: &Limits) -> Result<Parts<'a>, Error> {
    let [header, payload, signature] = compact::split(text)?;
    if payload.contains('.') {
        return Err(compact::wrong_shape(text));
    }
    Ok((
        Some(payload.into()),
        alloc::vec![Entry::new(Some(header.into()), None, signature, limits)?],
    ))
}

fn read_json<'a>(text: &'a str, limits: &Limits) -> Result<Parts<'a>, Error> {
    limits.check_depth(text.as_bytes())?;
    let outer = Members::read("JWS", &NAMES, text)?;
    let payload = outer.string("payload")?;
    let Some(objects) = outer.array("signatures", limits.signatures)? else {
        return Ok((payload, alloc::vec![entry(&outer, limits)?]));
    };
    // RFC 7515 §7.2.2.
    if ["protected", "header", "signature"].iter().any(|name| outer.json(name).is_some()) {
        return Err(Error::malformed("the JWS mixes the general and the flattened form"));
    }
    limits.check_signatures(objects.len())?;
    let entries =
        objects.into_iter().map(|object| entry(&Members::read("JWS", &NAMES, object)?, limits));
    Ok((payload, entries.collect::<Result<_, _>>()?))
}

const NAMES: [&str; 5] = ["payload", "signatures", "protected", "header", "signature"];

fn entry<'a>(object: &Members<'a, 5>, limits: &Limits) -> Result<Entry<'a>, Error> {
    let signature = object
        .string("signature")?
        .ok_or_else(|| Error::malformed("the JWS has no `signature`"))?;
    Entry::new(object.string("protected")?, object.json("header"), &signature, limits)
}
