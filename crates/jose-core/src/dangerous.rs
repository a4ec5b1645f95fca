//! Reading a token without verifying it. Anyone could have written what comes out of here.

use alloc::vec::Vec;
use core::fmt;

use serde::de::DeserializeOwned;

use crate::{
    Error, ErrorCode, Header, Limits,
    base64url::Padding,
    compact::{self, Decoded},
    json,
};

/// Decodes any compact token, whatever its `alg`, and checks nothing but its syntax.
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
/// `malformed`, or `too_large` beyond the default [`Limits`].
pub fn decode_unverified(token: &str) -> Result<Untrusted, Error> {
    let (limits, mut header) = (&Limits::DEFAULT, Header::new());
    limits.check_token_len(token.len())?;
    let decoded =
        Decoded::new(token, compact::split(token)?, limits, Padding::Allowed, &mut header)?;
    Ok(Untrusted { header, payload: decoded.into_payload() })
}

/// The content of a token that nobody has verified. It never becomes a [`Token`](crate::Token).
#[derive(Clone)]
pub struct Untrusted {
    header: Header,
    payload: Vec<u8>,
}

impl Untrusted {
    /// The header.
    pub fn untrusted_header(&self) -> &Header {
        &self.header
    }

    /// The payload's bytes.
    pub fn untrusted_payload(&self) -> &[u8] {
        &self.payload
    }

    /// The claims.
    ///
    /// # Errors
    ///
    /// `malformed` or `too_large` for bad JSON, and `invalid_claim` if it is not a `C`.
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
