use std::{borrow::Cow, fmt};

use jose_core::{
    Error, Header, Limits,
    internal::{self, Members},
};

use super::options::Options;
use crate::{
    content::{NonceOrTag, Sealed},
    error::{malformed, too_large},
    parameters,
};

const NAMES: [&str; 9] = [
    "protected",
    "unprotected",
    "recipients",
    "header",
    "encrypted_key",
    "aad",
    "iv",
    "ciphertext",
    "tag",
];

/// A well-formed JWE that has not been decrypted. Its headers can be read, but anyone could have
/// written them.
///
/// ```
/// # use {jose_core::Error, jose_jwe::{Decrypter, Parsed}};
/// # fn open(text: &str, key: &impl Decrypter) -> Result<Vec<u8>, Error> {
/// let parsed = Parsed::parse(text)?;
/// println!("{} recipients", parsed.headers().count());
/// Ok(parsed.decrypt(key)?.into_plaintext())
/// # }
/// ```
#[derive(Clone)]
pub struct Parsed<'a> {
    /// The protected header as it was written, and any `aad` after a dot (RFC 7516 §5.2, step 14).
    pub(super) authenticated: Cow<'a, str>,
    pub(super) entries: Vec<Entry>,
    /// `None` in the compact form, where the only header is the protected one.
    pub(super) extra: Option<Box<Extra>>,
    pub(super) sealed: Sealed,
    pub(super) options: Options,
}

#[derive(Clone, Default)]
pub(super) struct Entry {
    /// All three headers together.
    pub(super) header: Header,
    pub(super) encrypted_key: Vec<u8>,
}

#[derive(Clone)]
pub(super) struct Extra {
    pub(super) protected: Header,
    pub(super) aad: Option<Vec<u8>>,
}

impl<'a> Parsed<'a> {
    /// Reads a JWE in any of the three serializations.
    ///
    /// # Errors
    ///
    /// Returns `malformed` if the text is not a JWE, and `too_large` if it exceeds a limit.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        Self::parse_with(text, &Options::new())
    }

    /// Like [`parse`](Self::parse), with other rules.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse).
    pub fn parse_with(text: &'a str, options: &Options) -> Result<Self, Error> {
        internal::check_text_len(text.len(), &options.limits)?;
        match text.trim_ascii_start().starts_with('{') {
            true => Self::read_json(text, options),
            false => Self::read_compact(text, options),
        }
    }

    /// Returns one header for each recipient, with its protected and unprotected members together.
    pub fn headers(&self) -> impl Iterator<Item = &Header> {
        self.entries.iter().map(|entry| &entry.header)
    }

    pub(crate) fn is_compact(&self) -> bool {
        self.extra.is_none()
    }

    fn read_compact(text: &'a str, options: &Options) -> Result<Self, Error> {
        // From both ends, so that the ciphertext is not searched. A dot in it is not base64url.
        let split = || {
            let mut dots = memchr::memchr_iter(b'.', text.as_bytes());
            let [a, b, c, d] = [dots.next()?, dots.next()?, dots.next()?, dots.next_back()?];
            Some((&text[..a], &text[a + 1..b], [&text[b + 1..c], &text[c + 1..d], &text[d + 1..]]))
        };
        let (encoded, key, content) = split().ok_or_else(|| wrong_shape(text))?;
        let mut parsed = Self {
            authenticated: encoded.into(),
            entries: Vec::with_capacity(1),
            extra: None,
            sealed: Sealed::default(),
            options: options.clone(),
        };
        if parsed.decode_together(encoded, key, content).is_none() {
            parsed.sealed = sealed(content).map_err(|error| {
                if content[1].contains('.') { wrong_shape(text) } else { error }
            })?;
            parsed.entries = vec![Entry::decode(protected(encoded, &options.limits)?, key)?];
        }
        Ok(parsed)
    }

    /// The fast way to read a short compact JWE, in place. After any fault it returns `None`, and
    /// reading the parts one by one names the fault.
    #[inline]
    fn decode_together(
        &mut self,
        header: &str,
        key: &str,
        [iv, ciphertext, tag]: [&str; 3],
    ) -> Option<()> {
        let Self { entries, sealed, options: Options { limits, .. }, .. } = self;
        check_header_len(header.len() / 4 * 3, limits).ok()?;
        entries.resize_with(1, Entry::default);
        let entry = entries.first_mut()?;
        // A remembered header is one level deep.
        let is_known = limits.json_depth > 0 && internal::recall_header(&mut entry.header, header);
        let header = if is_known { "" } else { header };
        let (mut bytes, [ciphertext, header, key, iv, tag]) =
            internal::decode_together([ciphertext, header, key, iv, tag])?;
        sealed.iv.set(&bytes[iv])?;
        sealed.tag.set(&bytes[tag])?;
        entry.encrypted_key = bytes[key].into();
        if !is_known {
            internal::read_header(&mut entry.header, &bytes[header], limits).ok()?;
        }
        check_complete(&entry.header).ok()?;
        bytes.truncate(ciphertext.end);
        sealed.ciphertext = bytes;
        Some(())
    }

    fn read_json(text: &'a str, options: &Options) -> Result<Self, Error> {
        let limits = &options.limits;
        limits.check_depth(text.as_bytes())?;
        let outer = Members::read("JWE", &NAMES, text)?;
        let ciphertext = outer
            .string("ciphertext")?
            .ok_or_else(|| malformed("the JSON has no `ciphertext`, so it is not a JWE"))?;
        let encoded = outer.string("protected")?.filter(|text| !text.is_empty());
        let protected =
            encoded.as_ref().map_or(Ok(Header::new()), |text| protected(text, limits))?;
        let shared = join(&protected, outer.json("unprotected"), limits)?;
        let entries = entries(&outer, &shared, limits)?;

        let aad = outer.string("aad")?.filter(|text| !text.is_empty());
        let mut authenticated = encoded.unwrap_or_default();
        if let Some(aad) = &aad {
            authenticated.to_mut().extend([".", aad]);
        }
        let extra =
            Extra { protected, aad: aad.map(|text| internal::decode("`aad`", &text)).transpose()? };
        let (iv, tag) =
            (outer.string("iv")?.unwrap_or_default(), outer.string("tag")?.unwrap_or_default());
        let sealed = sealed([&iv, &ciphertext, &tag])?;
        Ok(Self {
            authenticated,
            entries,
            extra: Some(extra.into()),
            sealed,
            options: options.clone(),
        })
    }
}

impl fmt::Debug for Parsed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headers: Vec<&Header> = self.headers().collect();
        f.debug_struct("Parsed").field("headers", &headers).finish_non_exhaustive()
    }
}

impl Entry {
    fn decode(header: Header, encrypted_key: &str) -> Result<Self, Error> {
        check_complete(&header)?;
        let encrypted_key = match encrypted_key {
            "" => Vec::new(),
            text => internal::decode("encrypted key", text)?,
        };
        Ok(Self { header, encrypted_key })
    }

    #[inline]
    pub(super) fn encryption(&self) -> &str {
        internal::header_string(&self.header, "enc").unwrap_or_default()
    }
}

#[inline]
fn check_complete(header: &Header) -> Result<(), Error> {
    internal::check_complete(header)?;
    parameters::string(header, "enc")?.map(drop).ok_or_else(|| malformed("the header has no `enc`"))
}

fn entries(outer: &Members<'_, 9>, shared: &Header, limits: &Limits) -> Result<Vec<Entry>, Error> {
    let entry = |object: &Members<'_, 9>| {
        Entry::decode(
            join(shared, object.json("header"), limits)?,
            &object.string("encrypted_key")?.unwrap_or_default(),
        )
    };
    // With `dir` and no header of its own a recipient is empty, and RFC 7520 §5.6 leaves it out.
    let Some(objects) = outer.array("recipients", limits.recipients)? else {
        return Ok(vec![entry(outer)?]);
    };
    // RFC 7516 §7.2.2.
    if outer.json("header").or(outer.json("encrypted_key")).is_some() {
        return Err(malformed("the JWE mixes the general and the flattened form"));
    }
    if objects.len() > limits.recipients {
        return Err(too_large(format_args!(
            "the JWE has more than {} recipients",
            limits.recipients
        )));
    }
    let entries =
        objects.into_iter().map(|object| entry(&Members::read("recipient", &NAMES, object)?));
    let entries = entries.collect::<Result<Vec<_>, _>>()?;
    match entries.first().map(Entry::encryption) {
        None => Err(malformed("the JWE has no recipient")),
        // RFC 7516 §7.2.1.
        Some(first) if entries.iter().any(|entry| entry.encryption() != first) => {
            Err(malformed("the recipients disagree on `enc`"))
        }
        Some(_) => Ok(entries),
    }
}

fn protected(encoded: &str, limits: &Limits) -> Result<Header, Error> {
    check_header_len(encoded.len() / 4 * 3, limits)?;
    internal::parse_header(&internal::decode("header", encoded)?, limits)
}

fn check_header_len(len: usize, limits: &Limits) -> Result<(), Error> {
    match len <= limits.header_bytes {
        true => Ok(()),
        false => Err(too_large(format_args!(
            "a header has {len} bytes; the limit is {}",
            limits.header_bytes
        ))),
    }
}

fn join(header: &Header, unprotected: Option<&str>, limits: &Limits) -> Result<Header, Error> {
    check_header_len(unprotected.map_or(0, str::len), limits)?;
    let unprotected = internal::parse_header(unprotected.unwrap_or("{}").as_bytes(), limits)?;
    // RFC 7516 §4.1.3.
    if unprotected.names().any(|name| name == "zip") {
        return Err(malformed("`zip` must be in the protected header"));
    }
    internal::join(header, &unprotected)
}

fn sealed([iv, ciphertext, tag]: [&str; 3]) -> Result<Sealed, Error> {
    Ok(Sealed {
        iv: NonceOrTag::decode("IV", iv)?,
        ciphertext: internal::decode("ciphertext", ciphertext)?,
        tag: NonceOrTag::decode("tag", tag)?,
    })
}

#[cold]
fn wrong_shape(text: &str) -> Error {
    match text.split('.').count() {
        _ if text.is_empty() => malformed("the JWE is empty"),
        3 if !names_encryption(text) => {
            malformed("this has 3 parts: it is signed (JWS), not encrypted")
        }
        parts => malformed(format_args!("a JWE has 5 parts between dots; this has {parts}")),
    }
}

/// Whether the first part is the header of a JWE, which has then been cut short.
fn names_encryption(text: &str) -> bool {
    let bytes = internal::decode("header", text.split('.').next().unwrap_or_default());
    let header =
        bytes.and_then(|bytes| internal::parse_header(&bytes, &jose_core::Limits::default()));
    header.is_ok_and(|header| internal::header_json(&header, "enc").is_some())
}
