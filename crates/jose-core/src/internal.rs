//! What `jose-jwe`, `jose-oauth` and `jose-x509` share with this crate. It is no part of the API.

#![allow(clippy::missing_errors_doc, missing_docs)]

use alloc::{string::String, vec::Vec};
use core::ops::Range;

use serde::{Serialize, de::DeserializeOwned};

pub use crate::members::Members;
use crate::{Error, Header, Limits, Policy, Token, base64url, json, token::Validated};

#[inline]
pub fn encode(bytes: &[u8], out: &mut Vec<u8>) {
    base64url::append(bytes, out);
}

#[inline]
pub fn decode(part: &str, text: &str) -> Result<Vec<u8>, Error> {
    base64url::decode(part, text)
}

#[inline]
pub fn decode_into(part: &str, text: &str, out: &mut [u8]) -> Result<usize, Error> {
    base64url::decode_into(part, text, base64url::Padding::Refused, out)
}

#[inline]
pub fn decode_together<const N: usize>(parts: [&str; N]) -> Option<(Vec<u8>, [Range<usize>; N])> {
    let mut bytes = Vec::new();
    base64url::decode_together(parts, &mut bytes).map(|places| (bytes, places))
}

pub fn quote(text: &str) -> String {
    json::quote(text)
}

pub fn write_json<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), Error> {
    json::write(value, out)
}

#[inline]
pub fn check_text_len(len: usize, limits: &Limits) -> Result<(), Error> {
    limits.check_token_len(len)
}

#[inline]
pub fn parse_header(bytes: &[u8], limits: &Limits) -> Result<Header, Error> {
    Header::parse(bytes, limits)
}

/// Fills `header`, which is empty.
#[inline]
pub fn read_header(header: &mut Header, bytes: &[u8], limits: &Limits) -> Result<(), Error> {
    header.read(bytes, limits)
}

/// Replaces `header` with the one that is encoded as `text`, if this thread has kept it.
#[cfg(feature = "std")]
#[inline]
pub fn recall_header(header: &mut Header, text: &str) -> bool {
    header.recall(text)
}

/// Keeps a header that has passed [`check_complete`], and that a key has authenticated.
#[cfg(feature = "std")]
#[inline]
pub fn remember_header(header: &Header, text: &str) {
    header.remember(text);
}

#[inline]
pub fn header_string<'a>(header: &'a Header, name: &str) -> Option<&'a str> {
    header.string(name)
}

#[inline]
pub fn header_json<'a>(header: &'a Header, name: &str) -> Option<&'a str> {
    header.json(name)
}

/// Calls `each` with every element of an array, or `None` for one that is not a string.
pub fn strings(json: &str, mut each: impl FnMut(Option<&str>)) -> bool {
    json::elements(json, |element| each(json::string(element).as_deref())).is_ok()
}

pub fn join(protected: &Header, unprotected: &Header) -> Result<Header, Error> {
    protected.join(unprotected)
}

#[inline]
pub fn check_complete(header: &Header) -> Result<(), Error> {
    header.check_complete()
}

#[inline]
pub fn check_critical(header: &Header, understood: impl Fn(&str) -> bool) -> Result<(), Error> {
    header.check_critical(understood)
}

/// A policy's limits, and the extensions that it understands.
pub fn reading_rules(policy: &Policy) -> (Limits, &[String]) {
    (policy.limits, &policy.critical)
}

/// For a payload whose origin the caller has proven.
pub fn apply<C: DeserializeOwned>(
    policy: &Policy,
    header: &Header,
    payload: &[u8],
) -> Result<C, Error> {
    policy.apply(header, payload)
}

/// Whether `text` stands anywhere in the token's payload. It is a quick hint, and reads no JSON.
#[inline]
pub fn mentions<C>(token: &Token<Validated<C>>, text: &[u8]) -> bool {
    memchr::memmem::find(token.payload(), text).is_some()
}

/// Reads the claims of a token once more, as another type.
pub fn claims_as<T: DeserializeOwned, C>(token: &Token<Validated<C>>) -> Result<T, Error> {
    json::read(json::utf8("payload", token.payload())?).map_err(|error| {
        let why = json::describe(&error);
        Error::new(
            crate::ErrorCode::InvalidClaim,
            format_args!("a claim is not as expected: {why}"),
        )
    })
}
