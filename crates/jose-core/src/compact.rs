//! The compact serialization (RFC 7515 §7.1).

use alloc::vec::Vec;
use core::ops::Range;

use crate::{
    Error, Header, Limits,
    base64url::{self, Buffer, Padding},
};

/// A token's text, and its payload and signature once they are decoded into the buffer `B`.
#[derive(Clone)]
pub(crate) struct Decoded<'a, B = Vec<u8>> {
    text: &'a str,
    header_len: usize,
    input_len: usize,
    /// The payload comes first, so that it can outlive the signature without a copy.
    bytes: B,
    payload_len: usize,
    signature: Range<usize>,
}

impl<'a, B: Buffer + Default> Decoded<'a, B> {
    /// Nothing is decoded yet. That happens in place, because the buffer can be large.
    #[inline]
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            text,
            header_len: 0,
            input_len: 0,
            bytes: B::default(),
            payload_len: 0,
            signature: 0..0,
        }
    }

    /// Checks the token's length, and finds its three parts.
    #[inline]
    pub(crate) fn split(&mut self, limits: &Limits) -> Result<[&'a str; 3], Error> {
        limits.check_token_len(self.text.len())?;
        let parts @ [header, payload, _] = split(self.text)?;
        (self.header_len, self.input_len) = (header.len(), header.len() + 1 + payload.len());
        Ok(parts)
    }

    /// Decodes all three parts, and reads the header into `header`, which is empty.
    #[inline]
    pub(crate) fn decode(
        &mut self,
        parts @ [encoded, payload, signature]: [&str; 3],
        limits: &Limits,
        padding: Padding,
        header: &mut Header,
    ) -> Result<(), Error> {
        if let Some([payload, signature, json]) =
            base64url::decode_together([payload, signature, encoded], &mut self.bytes)
        {
            (self.payload_len, self.signature) = (payload.end, signature);
            return header.read(&self.bytes[json], limits);
        }
        self.decode_apart(parts, padding, Some((header, limits)))
    }

    /// Decodes what follows a header that is already known.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn decode_after_header(
        &mut self,
        parts @ [_, payload, signature]: [&str; 3],
        padding: Padding,
    ) -> Result<(), Error> {
        match base64url::decode_together([payload, signature], &mut self.bytes) {
            Some([payload, signature]) => {
                (self.payload_len, self.signature) = (payload.end, signature);
                Ok(())
            }
            None => self.decode_apart(parts, padding, None),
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

    /// The plain way, which takes any length and padding, and names a fault.
    #[inline(never)]
    fn decode_apart(
        &mut self,
        [encoded, payload, signature]: [&str; 3],
        padding: Padding,
        header: Option<(&mut Header, &Limits)>,
    ) -> Result<(), Error> {
        let bytes = self.bytes.room(base64url::decoded_room(self.text.len()) + 6);
        // A dot too many is first noticed here, which spares good tokens a scan for it.
        let explain = |error| if payload.contains('.') { wrong_shape(self.text) } else { error };
        if let Some((header, limits)) = header {
            base64url::decode_into("header", encoded, padding, bytes)
                .and_then(|len| header.read(&bytes[..len], limits))
                .map_err(explain)?;
        }
        let start = base64url::decode_into("payload", payload, padding, bytes).map_err(explain)?;
        let len = base64url::decode_into("signature", signature, padding, &mut bytes[start..])?;
        (self.payload_len, self.signature) = (start, start..start + len);
        Ok(())
    }
}

impl Decoded<'_> {
    #[inline]
    pub(crate) fn into_payload(mut self) -> Vec<u8> {
        self.bytes.truncate(self.payload_len);
        self.bytes
    }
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
