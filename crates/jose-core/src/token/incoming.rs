use alloc::{boxed::Box, string::String, vec::Vec};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Token, Unsigned};
use crate::{
    Error, ErrorCode, Header, Limits, Policy, Quoted, Verifier, VerifierStore,
    base64url::{Buffer, Padding, StackBuffer},
    compact::Decoded,
    json,
    signer::check_algorithm,
};

/// The state of a token that is well-formed, and whose signature has not been checked.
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
    /// Returns `malformed` if the text is not a compact JWT, `too_large` if it exceeds a limit, and
    /// `critical` if its header asks for an unencoded payload.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        Self::read(text, &Limits::DEFAULT, Padding::Refused)
    }

    /// Like [`parse`](Self::parse), with the limits of `policy` and its rule on padding.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse).
    #[inline]
    pub fn parse_with(text: &'a str, policy: &Policy) -> Result<Self, Error> {
        Self::read(text, &policy.limits, policy.padding)
    }

    /// Checks the signature with a key, or with the key that a store has for this token.
    ///
    /// # Errors
    ///
    /// Returns `unknown_key` if there is no key for the token, `algorithm` if its `alg` is not the
    /// key's, and `signature` if the signature is wrong. Any other error from the verifier is
    /// passed on.
    #[inline]
    pub fn verify<K: VerifierStore + ?Sized>(self, keys: &K) -> Result<Token<Verified>, Error> {
        let key_issuer = check_signature(&self.state.header, &self.state.decoded, keys)?;
        Ok(self.into_verified(key_issuer))
    }

    /// Like [`verify`](Self::verify), and gives the token back for a try with other keys.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`verify`](Self::verify).
    #[doc(hidden)]
    #[inline]
    pub fn try_verify<K: VerifierStore + ?Sized>(
        self,
        keys: &K,
    ) -> Result<Token<Verified>, Box<(Self, Error)>> {
        match check_signature(&self.state.header, &self.state.decoded, keys) {
            Ok(key_issuer) => Ok(self.into_verified(key_issuer)),
            Err(error) => Err(Box::new((self, error))),
        }
    }

    #[inline]
    fn into_verified(self, key_issuer: Option<Box<str>>) -> Token<Verified> {
        let Unverified { header, decoded } = self.state;
        let text_len = decoded.text_len();
        Token { state: Verified { header, text_len, payload: decoded.into_payload(), key_issuer } }
    }

    pub(crate) fn unverified_payload(&self) -> &[u8] {
        self.state.decoded.payload()
    }

    #[inline]
    fn read(text: &'a str, limits: &Limits, padding: Padding) -> Result<Self, Error> {
        let (mut header, mut decoded) = (Header::new(), Decoded::new(text));
        decode(&mut header, &mut decoded, limits, padding)?;
        Ok(Self { state: Unverified { header, decoded } })
    }
}

/// Takes the steps of `parse_with`, `verify` and `validate`, without moving the token from state to
/// state. Nothing outlives the call, so the token is decoded on the stack.
#[inline]
pub(crate) fn accept<C: DeserializeOwned, K: VerifierStore + ?Sized>(
    text: &str,
    keys: &K,
    policy: &Policy,
) -> Result<C, Error> {
    let mut header = Header::new();
    let mut decoded = Decoded::<StackBuffer>::new(text);
    decode(&mut header, &mut decoded, &policy.limits, policy.padding)?;
    check_signature(&header, &decoded, keys)?;
    policy.apply(&header, decoded.payload())
}

/// Fills `header` and `decoded`, which are both new.
#[inline]
fn decode(
    header: &mut Header,
    decoded: &mut Decoded<'_, impl Buffer + Default>,
    limits: &Limits,
    padding: Padding,
) -> Result<(), Error> {
    let parts = decoded.split(limits)?;
    #[cfg(feature = "std")]
    if header.recall(parts[0]) {
        return decoded.decode_after_header(parts, padding);
    }
    decoded.decode(parts, limits, padding, header)?;
    header.check_complete()?;
    // RFC 7797 §7.
    if header.json("b64").is_some_and(|b64| b64 != "true") {
        return Err(Error::new(ErrorCode::Critical, "a JWT cannot have an unencoded payload"));
    }
    Ok(())
}

/// Returns the issuer that the key is tied to, if any.
#[inline]
fn check_signature<K: VerifierStore + ?Sized>(
    header: &Header,
    decoded: &Decoded<'_, impl Buffer + Default>,
    keys: &K,
) -> Result<Option<Box<str>>, Error> {
    let key = keys.verifier(header)?;
    check_algorithm(header, key.algorithm())?;
    key.verify(decoded.signing_input(), decoded.signature())?;
    #[cfg(feature = "std")]
    header.remember(decoded.header_text());
    Ok(key.key_issuer().map(Box::from))
}

/// The state of a token whose signature holds. It may still be expired, or meant for someone else.
#[derive(Clone)]
pub struct Verified {
    pub(super) header: Header,
    text_len: usize,
    payload: Vec<u8>,
    key_issuer: Option<Box<str>>,
}

impl Token<Verified> {
    pub(crate) fn key_issuer(&self) -> Option<&str> {
        self.state.key_issuer.as_deref()
    }

    /// Applies `policy` to the header and the claims, and reads the claims as a `C`.
    ///
    /// # Errors
    ///
    /// Returns the [code](ErrorCode) of the first check that fails, such as `expired`, `audience`
    /// or `missing_claim`. Returns `invalid_claim` if the claims do not deserialize as a `C`.
    #[inline]
    pub fn validate<C: DeserializeOwned>(
        self,
        policy: &Policy,
    ) -> Result<Token<Validated<C>>, Error> {
        let Verified { header, text_len, payload, .. } = self.state;
        policy.limits.check_token_len(text_len)?;
        let claims = policy.apply(&header, &payload)?;
        Ok(Token { state: Validated { header, payload, claims } })
    }

    /// Applies `policy` as [`validate`](Self::validate) does, and returns claims that borrow from
    /// this token, so that reading their strings allocates nothing.
    ///
    /// A `&str` cannot hold a string that has a JSON escape in it, such as `\/` or `\u00e9`, and
    /// some issuers write those. A `Cow<str>` with `#[serde(borrow)]` takes both kinds, and copies
    /// only the strings that have an escape.
    ///
    /// ```
    /// # use jose_core::{Error, Policy, Token, Verifier};
    /// # use std::borrow::Cow;
    /// #[derive(serde::Deserialize)]
    /// struct Session<'a> {
    ///     #[serde(borrow)]
    ///     sub: Cow<'a, str>,
    /// }
    ///
    /// # fn greet(jwt: &str, key: &dyn Verifier, policy: &Policy) -> Result<(), Error> {
    /// let token = Token::parse_with(jwt, policy)?.verify(key)?;
    /// let session: Session<'_> = token.validate_borrowed(policy)?;
    /// println!("hello, {}", session.sub);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`validate`](Self::validate). A string with an escape that is read
    /// into a `&str` gives `invalid_claim`.
    #[inline]
    pub fn validate_borrowed<'a, C: Deserialize<'a>>(
        &'a self,
        policy: &Policy,
    ) -> Result<C, Error> {
        policy.limits.check_token_len(self.state.text_len)?;
        policy.apply(&self.state.header, &self.state.payload)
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
    /// Returns the claims.
    pub fn claims(&self) -> &C {
        &self.state.claims
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &self.state.payload
    }

    /// Takes the claims out of the token.
    #[inline]
    pub fn into_claims(self) -> C {
        self.state.claims
    }

    /// Reads one claim, whether or not `C` has it. `null` counts as absent.
    ///
    /// # Errors
    ///
    /// Returns `invalid_claim` if the claim does not deserialize as a `T`.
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

    /// Returns whether the claim `name` equals `value`, or is an array that contains it. It returns
    /// false if the token has that claim twice.
    ///
    /// ```
    /// # use jose_core::{Claims, Token, token::Validated};
    /// # fn is_admin(token: &Token<Validated<Claims>>) -> bool {
    /// token.has_claim("roles", "admin")
    /// # }
    /// ```
    pub fn has_claim<T: Serialize + ?Sized>(&self, name: &str, value: &T) -> bool {
        let holds = || Some(json::has(self.only_claims([name])?[0]?, &json::text(value).ok()?));
        holds().unwrap_or(false)
    }

    /// Returns whether the token grants every one of `scopes`. It reads the `scope` claim, or `scp`
    /// if there is no `scope`. Either may be an array, or one string with spaces between the
    /// scopes.
    pub fn has_scopes(&self, scopes: &[impl AsRef<str>]) -> bool {
        let plain =
            json::plain_member(&self.state.payload, b"\"scope\"").filter(|json| *json != "null");
        let granted = plain
            .or_else(|| self.only_claims(["scope", "scp"]).and_then(|[scope, scp]| scope.or(scp)));
        let has = |granted: &str, scope: &str| match json::string(granted) {
            Some(list) => list.as_bytes().split(|&b| b == b' ').any(|it| it == scope.as_bytes()),
            None => {
                json::read::<Vec<String>>(granted).is_ok_and(|all| all.iter().any(|it| it == scope))
            }
        };
        scopes.iter().all(|scope| granted.is_some_and(|granted| has(granted, scope.as_ref())))
    }

    /// The JSON text of each that is not `null`, unless one is repeated.
    fn only_claims<const N: usize>(&self, names: [&str; N]) -> Option<[Option<&str>; N]> {
        let (mut found, mut is_repeated) = ([None; N], false);
        let keep = |member: alloc::borrow::Cow<'_, str>, json| {
            if let Some(at) = names.iter().position(|name| *name == member) {
                is_repeated |= found[at].replace(json).is_some();
            }
        };
        json::members(str::from_utf8(&self.state.payload).ok()?, keep).ok()?;
        (!is_repeated).then(|| found.map(|json| json.filter(|json| *json != "null")))
    }

    /// Makes the token editable again, so that it can be signed anew. The header loses the members
    /// that describe the old key. Claims that `C` has no field for are dropped.
    pub fn into_unsigned(self) -> Token<Unsigned<C>> {
        let Validated { mut header, claims, .. } = self.state;
        header.forget_key();
        Token::with_parts(header, claims)
    }
}
