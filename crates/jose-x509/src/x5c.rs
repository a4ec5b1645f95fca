//! The `x5c` member of a header (RFC 7515 §4.1.6).

use base64ct::{Base64, Base64UrlUnpadded, Encoding};
use jose_core::{Error, ErrorCode, Header, Limits, internal};

use crate::certificate::{Certificate, FileContext, damaged, refuse};

impl Certificate {
    /// Reads the certificates in a header's `x5c` without validating them, for example to display
    /// them. Anyone could have written these certificates.
    ///
    /// # Errors
    ///
    /// Returns `certificate` if `x5c` is absent, empty or damaged, and `too_large` if it has more
    /// than [`Limits::certificates`].
    pub fn untrusted_from(header: &Header, limits: &Limits) -> Result<Vec<Self>, Error> {
        let (mut texts, most) = (Vec::new(), limits.certificates);
        let is_array = internal::strings(json(header)?, |text| {
            if texts.len() <= most {
                // Some issuers leave the line ends of PEM in.
                texts.push(text.map(|text| text.split_ascii_whitespace().collect::<String>()));
            }
        });
        if !is_array || texts.is_empty() {
            return Err(refuse("`x5c` must be an array of one or more certificates"));
        }
        if texts.len() > most {
            let message = format!("`x5c` has more than {most} certificates");
            return Err(Error::new(ErrorCode::TooLarge, message));
        }
        let read = |(at, text): (usize, Option<String>)| {
            Self::new(decode(at, text)?, FileContext::default())
                .map_err(|error| damaged(ErrorCode::Certificate, at, error))
        };
        texts.into_iter().enumerate().map(read).collect()
    }
}

/// The JSON text of a header's `x5c`.
#[inline]
pub(crate) fn json(header: &Header) -> Result<&str, Error> {
    internal::header_json(header, "x5c").ok_or_else(|| refuse("the header has no `x5c`"))
}

fn decode(at: usize, text: Option<String>) -> Result<Vec<u8>, Error> {
    let text = text.ok_or_else(|| damaged(ErrorCode::Certificate, at, "it is not a string"))?;
    let form = match Base64::decode_vec(&text) {
        Ok(bytes) if bytes.starts_with(b"-----BEGIN") => "PEM that was encoded in base64 again",
        Ok(der) => return Ok(der),
        Err(_) if text.contains("-----BEGIN") => "PEM",
        Err(_) if Base64UrlUnpadded::decode_vec(text.trim_end_matches('=')).is_ok() => "base64url",
        Err(_) => {
            return Err(damaged(ErrorCode::Certificate, at, "it is not base64 with padding"));
        }
    };
    Err(refuse(format_args!("certificate {} in `x5c` is written as {form}", at + 1)).with_help(
        "the token's issuer must write each certificate as DER in standard, padded base64, with no BEGIN or END line",
    ))
}
