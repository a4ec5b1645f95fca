//! The compact serialization (RFC 7515 §7.1).

use alloc::vec::Vec;
use core::ops::Range;

use crate::{
    Error, Header, Limits,
    base64url::{self, Padding},
};

/// The payload and the signature of a token, decoded into one buffer.
#[derive(Clone)]
pub(crate) struct Decoded<'a> {
    text: &'a str,
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    header_len: usize,
    input_len: usize,
    /// The payload comes first, so that it can outlive the signature without a copy.
    bytes: Vec<u8>,
    payload_len: usize,
    signature: Range<usize>,
}

impl<'a> Decoded<'a> {
    /// Decodes all three parts, and reads the header into `header`, which is empty.
    #[inline]
    pub(crate) fn new(
        text: &'a str,
        parts: [&str; 3],
        limits: &Limits,
        padding: Padding,
        header: &mut Header,
    ) -> Result<Self, Error> {
        let [encoded, payload, signature] = parts;
        if let Some((bytes, [payload, signature, json])) =
            base64url::decode_together([payload, signature, encoded])
        {
            header.read(&bytes[json], limits)?;
            return Ok(Self::from_bytes(text, parts, bytes, payload.end, signature));
        }
        let mut bytes = room_for(text);
        base64url::decode_into("header", encoded, padding, &mut bytes)
            .and_then(|len| header.read(&bytes[..len], limits))
            .map_err(|error| if payload.contains('.') { wrong_shape(text) } else { error })?;
        Self::decode_apart(text, parts, padding, bytes)
    }

    /// Decodes what follows a header that is already known.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn after_header(
        text: &'a str,
        parts: [&str; 3],
        padding: Padding,
    ) -> Result<Self, Error> {
        match base64url::decode_together([parts[1], parts[2]]) {
            Some((bytes, [payload, signature])) => {
                Ok(Self::from_bytes(text, parts, bytes, payload.end, signature))
            }
            None => Self::decode_apart(text, parts, padding, room_for(text)),
        }
    }

    pub(crate) fn text_len(&self) -> usize {
        self.text.len()
    }

    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn header_text(&self) -> &'a str {
        &self.text[..self.header_len]
    }

    #[inline]
    pub(crate) fn signing_input(&self) -> &[u8] {
        &self.text.as_bytes()[..self.input_len]
    }

    #[inline]
    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[..self.payload_len]
    }

    #[inline]
    pub(crate) fn signature(&self) -> &[u8] {
        &self.bytes[self.signature.clone()]
    }

    #[inline]
    pub(crate) fn into_payload(mut self) -> Vec<u8> {
        self.bytes.truncate(self.payload_len);
        self.bytes
    }

    fn decode_apart(
        text: &'a str,
        parts: [&str; 3],
        padding: Padding,
        mut bytes: Vec<u8>,
    ) -> Result<Self, Error> {
        let [_, payload, signature] = parts;
        // A dot too many is first noticed here, which spares good tokens a scan for it.
        let payload_len = base64url::decode_into("payload", payload, padding, &mut bytes)
            .map_err(|error| if payload.contains('.') { wrong_shape(text) } else { error })?;
        let signature_len =
            base64url::decode_into("signature", signature, padding, &mut bytes[payload_len..])?;
        let signature = payload_len..payload_len + signature_len;
        Ok(Self::from_bytes(text, parts, bytes, payload_len, signature))
    }

    #[inline]
    fn from_bytes(
        text: &'a str,
        [header, payload, _]: [&str; 3],
        bytes: Vec<u8>,
        payload_len: usize,
        signature: Range<usize>,
    ) -> Self {
        let (header_len, input_len) = (header.len(), header.len() + 1 + payload.len());
        Self { text, header_len, input_len, bytes, payload_len, signature }
    }
}

fn room_for(text: &str) -> Vec<u8> {
    base64url::zeros(base64url::decoded_room(text.len()) + 6)
}

/// Splits at the first and the last dot.
#[inline]
pub(crate) fn split(text: &str) -> Result<[&str; 3], Error> {
    let mut dots = memchr::memchr_iter(b'.', text.as_bytes());
    match (dots.next(), dots.next_back()) {
        (Some(first), Some(last)) => {
            Ok([&text[..first], &text[first + 1..last], &text[last + 1..]])
        }
        _ => Err(wrong_shape(text)),
    }
}

#[cold]
pub(crate) fn wrong_shape(text: &str) -> Error {
    match text.split('.').count() {
        _ if text.is_empty() => Error::malformed("the token is empty"),
        5 => Error::malformed("the token has 5 parts: it is encrypted (JWE)")
            .with_help("decrypt it first"),
        parts => {
            Error::malformed(format_args!("a token has 3 parts between dots; this has {parts}"))
        }
    }
}
