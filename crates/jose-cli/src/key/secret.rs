//! HMAC secrets, as people store them.

use clap::ValueEnum;
use jose_core::{Error, ErrorCode};
use jose_keys::{KeyOptions, Secret, Sensitive, decode_text};
use zeroize::Zeroizing;

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum SecretEncoding {
    /// The text, less a byte-order mark and one final line end
    #[default]
    Text,
    /// Hex digits
    Hex,
    /// Base64 in either alphabet, with or without padding
    Base64,
    /// The exact bytes
    Raw,
}

impl SecretEncoding {
    pub(crate) fn note_white_space(self, stored: &Sensitive) {
        if self == Self::Text
            && stored.to_line().expose().last().is_some_and(u8::is_ascii_whitespace)
        {
            crate::terminal::output::note_at_exit(
                "note: the secret ends in white space, which counts as part of it",
            );
        }
    }

    /// 32 hex digits are a valid AES key either way, so the mistake would otherwise go unnoticed.
    pub(crate) fn note_hex_digits(self, stored: &Sensitive) {
        let line = stored.to_line();
        if self == Self::Text
            && line.expose().len() >= 32
            && line.expose().iter().all(u8::is_ascii_hexdigit)
        {
            crate::terminal::output::note_at_exit(
                "warning: the secret is all hex digits, and was taken as text; if they stand for bytes, \
                 pass --secret-encoding hex",
            );
        }
    }

    pub(crate) fn decode(self, stored: &Sensitive, options: &KeyOptions) -> Result<Secret, Error> {
        // First as it is stored, for its size and in case it is a public key.
        Secret::new_with(stored.expose(), options)?;
        Secret::new_with(self.bytes(stored)?.expose(), options)
    }

    pub(crate) fn bytes(self, stored: &Sensitive) -> Result<Sensitive, Error> {
        let digits = || {
            let mut text = Zeroizing::new(decode_text(stored.expose())?);
            text.retain(|c| !c.is_whitespace());
            Some(text)
        };
        let (name, bytes) = match self {
            Self::Raw => return Ok(stored.clone()),
            Self::Text => ("text", Some(stored.to_line())),
            Self::Hex => {
                let decode = |text: Zeroizing<String>| {
                    base16ct::mixed::decode_vec(text.trim_start_matches("0x")).ok()
                };
                ("hex", digits().and_then(decode).map(Sensitive::new))
            }
            Self::Base64 => (
                "base64",
                digits()
                    .and_then(|text| crate::terminal::pasted::base64(&text))
                    .map(Sensitive::new),
            ),
        };
        bytes.ok_or_else(|| {
            Error::new(ErrorCode::Key, format_args!("the secret is not valid {name}"))
        })
    }
}
