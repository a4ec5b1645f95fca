//! Canonical base64url (RFC 7515 §2).

use alloc::{string::String, vec::Vec};
use core::ops::{Deref, Range};

use base64::{
    DecodeError, DecodeSliceError, Engine,
    engine::general_purpose::{NO_PAD, URL_SAFE},
};

use crate::Error;

/// Whether a token may carry `=` padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Padding {
    Refused,
    Allowed,
}

pub(crate) const fn encoded_len(bytes: usize) -> usize {
    bytes / 3 * 4 + (bytes % 3 * 4).div_ceil(3)
}

/// Room enough to decode `chars` characters.
pub(crate) const fn decoded_room(chars: usize) -> usize {
    chars.div_ceil(4) * 3
}

pub(crate) fn encode(bytes: &[u8]) -> String {
    engine().encode(bytes)
}

#[inline]
pub(crate) fn append(bytes: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + encoded_len(bytes.len()), 0);
    let written = engine().encode_slice(bytes, &mut out[start..]);
    debug_assert_eq!(written, Ok(out.len() - start));
}

pub(crate) fn decode(part: &str, text: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let len = decode_into(part, text, Padding::Refused, bytes.room(decoded_room(text.len())))?;
    bytes.truncate(len);
    Ok(bytes)
}

/// Decodes the parts of a token in one pass, and returns where each lies in `buffer`.
///
/// The decoder's vector instructions skip short inputs and the end of long ones, which is most of a
/// token. So the parts are joined, each filled up to a whole group of four with `A`, the digit zero.
///
/// Returns `None` if the parts are too long to gain from this, or if one is not canonical
/// base64url without padding. The caller then decodes them one by one, which names the fault.
#[inline(always)]
pub(crate) fn decode_together<const N: usize>(
    parts: [&str; N],
    buffer: &mut impl Buffer,
) -> Option<[Range<usize>; N]> {
    /// The decoder takes 32 characters at a time.
    const BLOCK: usize = 32;
    /// It always leaves the last group to plain code, so that is a spare one, as short as can be.
    const SPARE: usize = 2;

    // Filling the buffer takes time too, so a short token gets a short one. The long one is enough
    // for an RS256 token with 800 bytes of claims.
    let joined: &mut [u8] = match parts.iter().map(|part| part.len().next_multiple_of(4)).sum() {
        ..=512_usize => &mut [b'A'; 512 + SPARE],
        513..=1536 => &mut [b'A'; 1536 + SPARE],
        _ => return None,
    };
    let mut end = 0;
    let mut places = [const { 0..0 }; N];
    for (part, place) in parts.iter().zip(&mut places) {
        if part.len() % 4 == 1 {
            return None;
        }
        joined.get_mut(end..end + part.len())?.copy_from_slice(part.as_bytes());
        *place = end / 4 * 3..(end + part.len()) * 3 / 4;
        end += part.len().next_multiple_of(4);
    }
    let joined = joined.get(..end.next_multiple_of(BLOCK) + SPARE)?;
    let bytes = buffer.room(decoded_room(joined.len()));
    engine().decode_slice(joined, bytes).ok()?;
    // A part that does not fill its last group has spare bits, and they must be zero.
    let is_canonical = |place: &Range<usize>| place.end.is_multiple_of(3) || bytes[place.end] == 0;
    places.iter().all(is_canonical).then_some(places)
}

/// Room to decode into.
pub(crate) trait Buffer: Deref<Target = [u8]> {
    /// Returns the first `len` bytes of the buffer, to be written over.
    fn room(&mut self, len: usize) -> &mut [u8];
}

impl Buffer for Vec<u8> {
    #[inline]
    fn room(&mut self, len: usize) -> &mut [u8] {
        // Kept from becoming `calloc`, which in glibc bypasses the per-thread cache.
        *self = core::hint::black_box(Self::with_capacity(len));
        self.resize(len, 0);
        self
    }
}

/// Room on the stack for all that [`decode_together`] takes. A longer token goes to the heap.
pub(crate) struct StackBuffer {
    stack: [u8; 1160],
    heap: Vec<u8>,
}

impl Default for StackBuffer {
    #[inline]
    fn default() -> Self {
        Self { stack: [0; 1160], heap: Vec::new() }
    }
}

impl Deref for StackBuffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        if self.heap.is_empty() { &self.stack } else { &self.heap }
    }
}

impl Buffer for StackBuffer {
    #[inline]
    fn room(&mut self, len: usize) -> &mut [u8] {
        match len <= self.stack.len() && self.heap.is_empty() {
            true => &mut self.stack[..len],
            false => self.heap.room(len),
        }
    }
}

/// Decodes to the front of `out`, and returns the length.
pub(crate) fn decode_into(
    part: &str,
    text: &str,
    padding: Padding,
    out: &mut [u8],
) -> Result<usize, Error> {
    match padding {
        Padding::Allowed if text.ends_with('=') => URL_SAFE.decode_slice(text, out),
        _ => engine().decode_slice(text, out),
    }
    .map_err(|error| refuse(part, error))
}

#[cold]
fn refuse(part: &str, error: DecodeSliceError) -> Error {
    use DecodeSliceError::DecodeError as Bad;
    match error {
        Bad(DecodeError::InvalidPadding | DecodeError::InvalidByte(_, b'=')) => {
            Error::malformed(format_args!("the {part} has `=` padding, which base64url leaves out"))
        }
        Bad(DecodeError::InvalidByte(at, byte)) => Error::malformed(format_args!(
            "the {part} is not base64url: it has `{}` at offset {at}",
            byte.escape_ascii()
        )),
        _ => {
            Error::malformed(format_args!("the {part} is cut short, or is not canonical base64url"))
        }
    }
}

#[cfg(all(
    feature = "std",
    any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon"))
))]
fn engine() -> &'static impl Engine {
    use {base64::engine::Simd, std::sync::LazyLock};
    static ENGINE: LazyLock<Simd> = LazyLock::new(|| Simd::url_safe(NO_PAD));
    &*ENGINE
}

#[cfg(not(all(
    feature = "std",
    any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon"))
)))]
fn engine() -> &'static impl Engine {
    use base64::{alphabet, engine::GeneralPurpose};
    static ENGINE: GeneralPurpose = GeneralPurpose::new(&alphabet::URL_SAFE, NO_PAD);
    &ENGINE
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_agrees(parts: [&str; 3]) {
        let apart: Result<Vec<_>, _> = parts.iter().map(|part| decode("part", part)).collect();
        let mut bytes = StackBuffer::default();
        let together = decode_together(parts, &mut bytes)
            .map(|places| places.map(|place| bytes[place].to_vec()).to_vec());
        assert_eq!(together, apart.ok(), "{parts:?}");
    }

    #[test]
    fn decoding_together_agrees_with_decoding_apart() {
        for len in 0..70 {
            let start = "_-9z".repeat(20);
            for last in (0..=0x80).filter_map(char::from_u32) {
                let part = alloc::format!("{}{last}", &start[..len]);
                assert_agrees([&part, "", "QQ"]);
                assert_agrees(["QUI", &part, "QUJD"]);
                assert_agrees(["", "QQ", &part]);
            }
        }
    }

    #[test]
    fn long_parts_are_left_to_the_plain_decoder() {
        for len in (1500..1600).step_by(4) {
            let mut bytes = StackBuffer::default();
            let decoded = decode_together([&"_".repeat(len)], &mut bytes);
            assert_eq!((decoded.is_some(), bytes.heap.len()), (len <= 1536, 0), "{len}");
            assert!(decoded.is_none_or(|[place]| bytes[place] == [255].repeat(len / 4 * 3)));
        }
    }
}
