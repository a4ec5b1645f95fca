//! Canonical base64url (RFC 7515 §2).

use alloc::{string::String, vec::Vec};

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
    let mut bytes = zeros(decoded_room(text.len()));
    let len = decode_into(part, text, Padding::Refused, &mut bytes)?;
    bytes.truncate(len);
    Ok(bytes)
}

/// A buffer to decode into.
#[inline]
pub(crate) fn zeros(len: usize) -> Vec<u8> {
    // Kept from becoming `calloc`, which in glibc bypasses the per-thread cache.
    let mut bytes = core::hint::black_box(Vec::with_capacity(len));
    bytes.resize(len, 0);
    bytes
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
