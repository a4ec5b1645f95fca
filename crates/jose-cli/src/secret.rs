//! HMAC secrets, as people store them.

use base64ct::{Base64Unpadded, Encoding};
use clap::ValueEnum;
use jose_core::{Error, ErrorCode};
use jose_keys::{KeyOptions, Secret, Sensitive, decode_text};
use zeroize::Zeroizing;

#[derive(Clone, Copy, Default, ValueEnum)]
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
    pub(crate) fn decode(self, stored: &Sensitive, options: &KeyOptions) -> Result<Secret, Error> {
        // First as it is stored, for its size and in case it is a public key.
        let raw = Secret::new_with(stored.expose(), options)?;
        let digits = || {
            let mut text = Zeroizing::new(decode_text(stored.expose())?);
            text.retain(|c| !c.is_whitespace());
            Some(text)
        };
        let (name, bytes) = match self {
            Self::Raw => return Ok(raw),
            Self::Text => ("text", Some(stored.to_line())),
            Self::Hex => {
                let decode = |text: Zeroizing<String>| {
                    base16ct::mixed::decode_vec(text.trim_start_matches("0x")).ok()
                };
                ("hex", digits().and_then(decode).map(Sensitive::new))
            }
            Self::Base64 => {
                let standard = |c| match c {
                    '-' => '+',
                    '_' => '/',
                    other => other,
                };
                let text = digits().map(|text| {
                    Zeroizing::new(
                        text.trim_end_matches('=').chars().map(standard).collect::<String>(),
                    )
                });
                (
                    "base64",
                    text.and_then(|text| Base64Unpadded::decode_vec(&text).ok())
                        .map(Sensitive::new),
                )
            }
        };
        let bytes = bytes.ok_or_else(|| {
            Error::new(ErrorCode::Key, format_args!("the secret is not valid {name}"))
        })?;
        if matches!(self, Self::Text) && bytes.expose().last().is_some_and(u8::is_ascii_whitespace)
        {
            crate::output::note_at_exit(
                "note: the secret ends in white space, which counts as part of it",
            );
        }
        Secret::new_with(bytes.expose(), options)
    }
}
