use alloc::vec::Vec;

use serde::de::DeserializeOwned;

use super::{Token, Unsigned};
use crate::{
    Error, ErrorCode, Header, Limits, Policy, Quoted, Verifier, VerifierStore, base64url::Padding,
    compact::Decoded, json, signer::check_algorithm,
};

/// The state of a token that is well-formed and proves nothing yet.
#[derive(Clone)]
pub struct Unverified<'a> {
    pub(super) header: Header,
    decoded: Decoded<'a>,
}

impl<'a> Token<Unverified<'a>> {
    /// Splits and decodes a compact JWT, within the default [`Limits`]. The claims are not parsed.
    ///
    /// # Errors
    ///
    /// `malformed` or `too_large`, or `critical` for an unencoded payload.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        Self::read(text, &Limits::DEFAULT, Padding::Refused)
    }

    /// Like [`parse`](Self::parse), with the limits of `policy` and its rule on padding.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    #[inline]
    pub fn parse_with(text: &'a str, policy: &Policy) -> Result<Self, Error> {
        Self::read(text, &policy.limits, policy.padding)
    }

    /// Checks the signature with a key, or with the key that a store has for this token.
    ///
    /// # Errors
    ///
    /// `unknown_key`, `algorithm` or `signature`, or the verifier's own error.
    #[inline]
    pub fn verify<K: VerifierStore + ?Sized>(self, keys: &K) -> Result<Token<Verified>, Error> {
        self.check_signature(keys)?;
        let Unverified { header, decoded } = self.state;
        Ok(Token {
            state: Verified {
                header,
                text_len: decoded.text_len(),
                payload: decoded.into_payload(),
            },
        })
    }

    #[inline]
    fn check_signature<K: VerifierStore + ?Sized>(&self, keys: &K) -> Result<(), Error> {
        let Unverified { header, decoded } = &self.state;
        let key = keys.verifier(header)?;
        check_algorithm(header, key.algorithm())?;
        key.verify(decoded.signing_input(), decoded.signature())?;
        #[cfg(feature = "std")]
        header.remember(decoded.header_text());
        Ok(())
    }

    /// `verify` and `validate`, without moving the token from state to state.
    #[inline]
    pub(crate) fn accept<C: DeserializeOwned, K: VerifierStore + ?Sized>(
        &self,
        keys: &K,
        policy: &Policy,
    ) -> Result<C, Error> {
        self.check_signature(keys)?;
        policy.apply(&self.state.header, self.state.decoded.payload())
    }

    pub(crate) fn unverified_payload(&self) -> &[u8] {
        self.state.decoded.payload()
    }

    #[inline]
    fn read(text: &'a str, limits: &Limits, padding: Padding) -> Result<Self, Error> {
        #[cfg(feature = "std")]
        if let Some((header, len)) = Header::recall(text) {
            limits.check_token_len(text.len())?;
            return Ok(Self {
                state: Unverified { header, decoded: Decoded::after_header(text, len, padding)? },
            });
        }
        Self::read_afresh(text, limits, padding)
    }

    fn read_afresh(text: &'a str, limits: &Limits, padding: Padding) -> Result<Self, Error> {
        let (header, decoded) = Decoded::new(text, limits, padding)?;
        header.check_complete()?;
        // RFC 7797 §7.
        if header.json("b64").is_some_and(|b64| b64 != "true") {
            return Err(Error::new(ErrorCode::Critical, "a JWT cannot have an unencoded payload"));
        }
        Ok(Self { state: Unverified { header, decoded } })
    }
}

/// The state of a token whose signature holds. It may still be expired, or meant for someone else.
#[derive(Clone)]
pub struct Verified {
    pub(super) header: Header,
    text_len: usize,
    payload: Vec<u8>,
}

impl Token<Verified> {
    /// Applies `policy` to the header and the claims, and reads the claims as a `C`.
    ///
    /// # Errors
    ///
    /// The code of the first check that fails; `invalid_claim` if the claims are not a `C`.
    #[inline]
    pub fn validate<C: DeserializeOwned>(
        self,
        policy: &Policy,
    ) -> Result<Token<Validated<C>>, Error> {
        let Verified { header, text_len, payload } = self.state;
        policy.limits.check_token_len(text_len)?;
        let claims = policy.apply(&header, &payload)?;
        Ok(Token { state: Validated { header, payload, claims } })
    }
}

/// The state of a token that has passed both its signature and a [`Policy`].
#[derive(Clone)]
pub struct Validated<C> {
    pub(super) header: Header,
    payload: Vec<u8>,
    claims: C,
}

impl<C> Token<Validated<C>> {
    /// The claims.
    pub fn claims(&self) -> &C {
        &self.state.claims
    }

    /// The claims, owned.
    #[inline]
    pub fn into_claims(self) -> C {
        self.state.claims
    }

    /// Reads one claim, whether or not `C` has it. `null` counts as absent.
    ///
    /// # Errors
    ///
    /// `invalid_claim` if it is not a `T`.
    pub fn claim<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Error> {
        let mut found = "null";
        let keep = |member: alloc::borrow::Cow<'_, str>, json| {
            if member == name {
                found = json;
            }
        };
        let members = json::members(json::utf8("payload", &self.state.payload)?, keep);
        members.and_then(|()| json::read(found)).map_err(|error| {
            let (name, why) = (Quoted::new(name), json::describe(&error));
            Error::new(
                ErrorCode::InvalidClaim,
                format_args!("the claim {name} is not as expected: {why}"),
            )
        })
    }

    /// Goes back to editing, to re-issue the token. The header loses the members that describe the
    /// old key, and claims that `C` has no place for are gone.
    pub fn into_unsigned(self) -> Token<Unsigned<C>> {
        let Validated { mut header, claims, .. } = self.state;
        header.forget_key();
        Token::with_parts(header, claims)
    }
}
