use std::fmt;

use jose_core::{
    Error, ErrorCode, Header, Policy, Quoted, Token, VerifierStore,
    token::{Unverified, Validated},
};

use super::parse::Extra;
use crate::error::malformed;

/// A JWE that has been decrypted, and whose tag was valid. Anyone can encrypt to a public key, so
/// that does not show who wrote it.
#[derive(Clone)]
pub struct Decrypted {
    pub(super) header: Header,
    pub(super) extra: Option<Box<Extra>>,
    pub(super) plaintext: Vec<u8>,
}

impl Decrypted {
    /// Returns the content.
    pub fn plaintext(&self) -> &[u8] {
        &self.plaintext
    }

    /// Takes the content out.
    pub fn into_plaintext(self) -> Vec<u8> {
        self.plaintext
    }

    /// Returns the header members that the tag covers.
    pub fn protected(&self) -> &Header {
        self.extra.as_ref().map_or(&self.header, |extra| &extra.protected)
    }

    /// Returns all header members for the recipient that was decrypted. That includes the
    /// unprotected ones, which anyone could have changed.
    pub fn untrusted_header(&self) -> &Header {
        &self.header
    }

    /// Returns the additional authenticated data of a JWE in JSON, which the tag covers.
    pub fn aad(&self) -> Option<&[u8]> {
        self.extra.as_ref()?.aad.as_deref()
    }

    /// Parses the content as a signed JWT, and leaves it to you to verify. Use it when the keys
    /// must be fetched first.
    ///
    /// # Errors
    ///
    /// Returns `type` if `cty` says that the content is not a JWT. A missing `cty` is accepted,
    /// because .NET writes none. Otherwise it returns the same errors as [`Token::parse_with`].
    pub fn token(&self, policy: &Policy) -> Result<Token<Unverified<'_>>, Error> {
        if let Some(other) = self.protected().content_type().filter(|cty| !names_jwt(cty)) {
            return Err(Error::new(
                ErrorCode::Type,
                format_args!("the JWE's `cty` is {}, not \"JWT\"", Quoted::new(other)),
            ));
        }
        // The parser's messages would quote the content.
        let not_signed = || malformed("the JWE's content is not a signed JWT");
        // A token that came through a pipe has a line end.
        let text = str::from_utf8(self.plaintext.trim_ascii_end()).map_err(|_| not_signed())?;
        Token::parse_with(text, policy).map_err(|error| {
            if error.code() == ErrorCode::Malformed { not_signed() } else { error }
        })
    }

    /// Verifies the content as a signed JWT, and applies `policy`.
    ///
    /// # Errors
    ///
    /// Returns the errors of [`token`](Self::token) and of [`jose_core::verify`].
    pub fn verify<C: serde::de::DeserializeOwned>(
        &self,
        keys: &(impl VerifierStore + ?Sized),
        policy: &Policy,
    ) -> Result<Token<Validated<C>>, Error> {
        self.token(policy)?.verify(keys)?.validate(policy)
    }
}

impl fmt::Debug for Decrypted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decrypted").field("header", &self.header).finish_non_exhaustive()
    }
}

/// RFC 7515 §4.1.10, and RFC 8725 §3.11 for types such as `at+jwt`.
fn names_jwt(cty: &str) -> bool {
    let cty = cty.to_ascii_lowercase();
    matches!(&*cty, "jwt" | "application/jwt") || cty.ends_with("+jwt")
}
