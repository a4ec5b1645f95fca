//! Reading a token without verifying it. Anyone could have written what comes out of here.

use alloc::vec::Vec;
use core::fmt;

use serde::de::DeserializeOwned;

use crate::{Error, ErrorCode, Header, Limits, base64url::Padding, compact::Decoded, json};

/// Decodes any compact token, whatever its `alg`. It checks only the syntax, and neither the
/// signature nor the claims.
///
/// ```
/// let token = jose_core::dangerous::decode_unverified("eyJhbGciOiJub25lIn0.eyJhIjoxfQ.")?;
/// assert_eq!(token.untrusted_header().algorithm(), Some("none"));
/// assert_eq!(token.untrusted_claims::<serde_json::Value>()?["a"], 1);
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns `malformed` if the text is not three parts of base64url with a JSON header, and
/// `too_large` if it exceeds the default [`Limits`].
pub fn decode_unverified(token: &str) -> Result<Untrusted, Error> {
    let (mut header, mut decoded) = (Header::new(), Decoded::new(token));
    let parts = decoded.split(&Limits::DEFAULT)?;
    decoded.decode(parts, &Limits::DEFAULT, Padding::Allowed, &mut header)?;
    Ok(Untrusted { header, payload: decoded.into_payload() })
}

/// The content of a token that nobody has verified. It never becomes a [`Token`](crate::Token).
#[derive(Clone)]
pub struct Untrusted {
    header: Header,
    payload: Vec<u8>,
}

impl Untrusted {
    /// Returns the header, which anyone could have written.
    pub fn untrusted_header(&self) -> &Header {
        &self.header
    }

    /// Returns the payload's bytes, which anyone could have written.
    pub fn untrusted_payload(&self) -> &[u8] {
        &self.payload
    }

    /// Reads the claims, which anyone could have written.
    ///
    /// # Errors
    ///
    /// Returns `malformed` if the payload is not JSON, `too_large` if it nests too deeply, and
    /// `invalid_claim` if it does not deserialize as a `C`.
    pub fn untrusted_claims<C: DeserializeOwned>(&self) -> Result<C, Error> {
        Limits::DEFAULT.check_depth(&self.payload)?;
        json::read(json::utf8("payload", &self.payload)?).map_err(|error| match error.is_data() {
            true => Error::new(ErrorCode::InvalidClaim, json::describe(&error)),
            false => json::not_an_object("payload", &error),
        })
    }
}

impl fmt::Debug for Untrusted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Untrusted").field("header", &self.header).finish_non_exhaustive()
    }
}
