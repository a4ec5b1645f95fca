use der::{Decode, Reader, SliceReader, Tag, Tagged, asn1::AnyRef};
use jose_core::Error;

use super::base64::Length;
use crate::error::key_error;

/// A key of up to this many bytes can end in its raw secret or point, with no structure after it
/// that would reveal damage.
const SHORT_KEY: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Pkcs8,
    EncryptedPkcs8,
    Pkcs1Private,
    Sec1,
    Pkcs12,
    JavaKeyStore,
    SshPrivate,
    Spki,
    Pkcs1Public,
    Certificate,
    SshPublic,
}

impl Binary {
    /// Goes by the shape of the outermost sequence, so that a wrong PEM label does no harm. Returns
    /// the key's bytes without what follows them.
    pub(super) fn recognise(bytes: &[u8]) -> Option<(Self, &[u8])> {
        use Tag::{BitString, Integer, OctetString, Sequence};

        match bytes {
            _ if bytes.starts_with(b"openssh-key-v1\0") => return Some((Self::SshPrivate, bytes)),
            [0, 0, 0, _, name @ ..] if name.starts_with(b"ssh-") || name.starts_with(b"ecdsa-") => {
                return Some((Self::SshPublic, bytes));
            }
            [0xfe, 0xed, 0xfe, 0xed, 0, 0, 0, 1 | 2, ..]
            | [0xce, 0xce, 0xce, 0xce, 0, 0, 0, 1 | 2, ..] => {
                return Some((Self::JavaKeyStore, bytes));
            }
            // Windows writes PKCS#12 in BER, with no length.
            [0x30, 0x80, 2, 1, 3, 0x30, ..] => return Some((Self::Pkcs12, bytes)),
            _ => {}
        }
        let der = SliceReader::new(bytes).ok()?.tlv_bytes().ok()?;
        let fields = Vec::<AnyRef<'_>>::from_der(der).ok()?;
        let kind = match fields.iter().map(Tagged::tag).collect::<Vec<_>>().as_slice() {
            [Integer, Sequence, OctetString, ..] => Self::Pkcs8,
            [Integer, Sequence] | [Integer, Sequence, Sequence] => Self::Pkcs12,
            [Integer, OctetString, ..] => Self::Sec1,
            [Integer, Integer] => Self::Pkcs1Public,
            [Integer, Integer, Integer, ..] => Self::Pkcs1Private,
            [Sequence, OctetString] => Self::EncryptedPkcs8,
            [Sequence, BitString] => Self::Spki,
            [Sequence, Sequence, BitString] => Self::Certificate,
            _ => return None,
        };
        Some((kind, der))
    }

    pub(super) fn is_private(self) -> bool {
        !matches!(self, Self::Spki | Self::Pkcs1Public | Self::Certificate | Self::SshPublic)
    }
}

pub(super) struct Split<'a> {
    pub(super) keys: Vec<(Binary, &'a [u8])>,
    /// The DER that follows the last key, if that is a certificate.
    pub(super) trailer: &'a [u8],
}

/// The length of the key or certificate that `bytes` begin with, including its trust settings.
#[cfg(feature = "x509")]
pub(super) fn first_len(bytes: &[u8]) -> usize {
    let Some((kind, first)) = Binary::recognise(bytes) else { return 0 };
    let rest = &bytes[first.len()..];
    // Text can begin with "0" as a sequence does, but its third byte is then no tag of the settings.
    let is_settings = |der: &&[u8]| {
        let content = AnyRef::from_der(der).map(AnyRef::value).unwrap_or_default();
        der[0] == 0x30 && matches!(content, [] | [0x30 | 0xa0 | 0x0c | 0x04 | 0xa1, ..])
    };
    let settings = SliceReader::new(rest).and_then(|mut reader| reader.tlv_bytes()).ok();
    let settings = settings.filter(|der| kind == Binary::Certificate && is_settings(der));
    first.len() + settings.filter(|der| Binary::recognise(der).is_none()).map_or(0, <[u8]>::len)
}

/// Each key in `bytes`. After the last may come an editor's line end, and after a certificate
/// OpenSSL's trust settings. Anything else may be the end of a key that gained bytes in its middle.
pub(super) fn split(mut bytes: &[u8], length: Length) -> Result<Split<'_>, Error> {
    let mut keys = Vec::new();
    while let Some((kind, key)) = Binary::recognise(bytes.trim_ascii_start()) {
        keys.push((kind, key));
        bytes = &bytes.trim_ascii_start()[key.len()..];
    }
    let is_filler = bytes.iter().all(|byte| byte.is_ascii_whitespace() || matches!(byte, 0 | 0x1a));
    let is_harmless = match keys.last() {
        None => true,
        Some((Binary::Certificate, _)) => is_filler || AnyRef::from_der(bytes).is_ok(),
        Some((_, key)) if key.len() > SHORT_KEY => is_filler,
        Some(_) if length == Length::Doubtful => {
            return Err(key_error(
                "the key is damaged: it has a stray `+`, `-` or `,`, or wrong `=` padding",
            ));
        }
        Some(_) if length == Length::Padded => matches!(bytes, b"" | b"\n" | b"\r\n"),
        Some(_) => bytes.is_empty() || (is_filler && length == Length::Certain),
    };
    match is_harmless {
        true => Ok(Split { keys, trailer: if is_filler { &[] } else { bytes } }),
        false => {
            Err(key_error(format_args!("the key is damaged: {} bytes follow its end", bytes.len()))
                .with_help("characters may have been added to it; export it again"))
        }
    }
}
