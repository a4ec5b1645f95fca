//! The compact serialization (RFC 7515 §7.1).

use alloc::vec::Vec;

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
}

impl<'a> Decoded<'a> {
    /// Decodes all three parts, and parses the header.
    #[inline]
    pub(crate) fn new(
        text: &'a str,
        limits: &Limits,
        padding: Padding,
    ) -> Result<(Header, Self), Error> {
        limits.check_token_len(text.len())?;
        let dot = memchr::memchr(b'.', text.as_bytes()).ok_or_else(|| wrong_shape(text))?;
        let header = &text[..dot];
        let mut bytes = room_for(text);
        let parsed = base64url::decode_into("header", header, padding, &mut bytes)
            .and_then(|len| Header::parse(&bytes[..len], limits))
            .map_err(
                |error| if text.split('.').count() == 3 { error } else { wrong_shape(text) },
            )?;
        Ok((parsed, Self::fill(bytes, text, header.len(), padding)?))
    }

    /// Decodes what follows a header that is already known.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn after_header(
        text: &'a str,
        header_len: usize,
        padding: Padding,
    ) -> Result<Self, Error> {
        Self::fill(room_for(text), text, header_len, padding)
    }

    pub(crate) fn text_len(&self) -> usize {
        self.text.len()
    }

    /// With its dot.
    #[cfg(feature = "std")]
    pub(crate) fn header_text(&self) -> &'a str {
        &self.text[..=self.header_len]
    }

    pub(crate) fn signing_input(&self) -> &[u8] {
        &self.text.as_bytes()[..self.input_len]
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[..self.payload_len]
    }

    pub(crate) fn signature(&self) -> &[u8] {
        &self.bytes[self.payload_len..]
    }

    pub(crate) fn into_payload(mut self) -> Vec<u8> {
        self.bytes.truncate(self.payload_len);
        self.bytes
    }

    #[inline]
    fn fill(
        mut bytes: Vec<u8>,
        text: &'a str,
        header_len: usize,
        padding: Padding,
    ) -> Result<Self, Error> {
        let rest = &text[header_len + 1..];
        let dot = memchr::memrchr(b'.', rest.as_bytes()).ok_or_else(|| wrong_shape(text))?;
        let (payload, signature) = (&rest[..dot], &rest[dot + 1..]);
        // A dot too many is first noticed here, which spares good tokens a scan for it.
        let payload_len = base64url::decode_into("payload", payload, padding, &mut bytes)
            .map_err(|error| if payload.contains('.') { wrong_shape(text) } else { error })?;
        let signature_len =
            base64url::decode_into("signature", signature, padding, &mut bytes[payload_len..])?;
        bytes.truncate(payload_len + signature_len);
        Ok(Self { text, header_len, input_len: header_len + 1 + payload.len(), bytes, payload_len })
    }
}

#[inline]
fn room_for(text: &str) -> Vec<u8> {
    base64url::zeros(base64url::decoded_room(text.len()) + 6)
}

/// Splits at the first and the last dot.
#[inline]
pub(crate) fn split(text: &str) -> Result<[&str; 3], Error> {
    let parts = || {
        let (header, rest) = text.split_once('.')?;
        let (payload, signature) = rest.rsplit_once('.')?;
        Some([header, payload, signature])
    };
    parts().ok_or_else(|| wrong_shape(text))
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
