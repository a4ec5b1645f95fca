//! The compact serialization (RFC 7515 §7.1).

use alloc::{vec, vec::Vec};

use crate::{
    Error, Limits,
    base64url::{self, Padding},
};

/// The three parts of a token, decoded into one buffer.
#[derive(Clone)]
pub(crate) struct Decoded<'a> {
    signing_input: &'a str,
    /// The payload, the header and the signature, in that order, so that the payload can outlive
    /// the others without a copy.
    bytes: Vec<u8>,
    payload_end: usize,
    header_end: usize,
}

impl<'a> Decoded<'a> {
    #[inline]
    pub(crate) fn new(text: &'a str, limits: &Limits, padding: Padding) -> Result<Self, Error> {
        limits.check_token_len(text.len())?;
        let [header, payload, signature] = split(text)?;
        let mut bytes = vec![0; base64url::decoded_room(text.len()) + 6];
        let mut end = 0;
        let mut decode = |part: &str, encoded: &str| {
            // A dot too many is first noticed here, which spares good tokens a scan for it.
            end += base64url::decode_into(part, encoded, padding, &mut bytes[end..])
                .map_err(|error| if encoded.contains('.') { wrong_shape(text) } else { error })?;
            Ok::<usize, Error>(end)
        };
        let payload_end = decode("payload", payload)?;
        let header_end = decode("header", header)?;
        let signature_end = decode("signature", signature)?;
        bytes.truncate(signature_end);
        let signing_input = &text[..header.len() + 1 + payload.len()];
        Ok(Self { signing_input, bytes, payload_end, header_end })
    }

    pub(crate) fn signing_input(&self) -> &[u8] {
        self.signing_input.as_bytes()
    }

    pub(crate) fn header(&self) -> &[u8] {
        &self.bytes[self.payload_end..self.header_end]
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[..self.payload_end]
    }

    pub(crate) fn signature(&self) -> &[u8] {
        &self.bytes[self.header_end..]
    }

    pub(crate) fn into_payload(mut self) -> Vec<u8> {
        self.bytes.truncate(self.payload_end);
        self.bytes
    }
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
        5 => {
            Error::malformed("the token has 5 parts: it is encrypted (JWE), which is not supported")
        }
        parts => {
            Error::malformed(format_args!("a token has 3 parts between dots; this has {parts}"))
        }
    }
}
