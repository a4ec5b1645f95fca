use alloc::{string::String, vec::Vec};
use core::fmt;

use serde::Serialize;

use super::Token;
use crate::{
    Algorithm, AsyncSigner, Error, Header, Signature, Signer, SignerStore, base64url,
    header::{EncodedHeader, KeyId},
    json,
};

/// Most tokens fit, and allocators keep blocks of this size at hand.
const JSON_ROOM: usize = 1024;

/// The state of a token that can still be edited.
#[derive(Clone)]
pub struct Unsigned<C> {
    pub(super) header: Header,
    key_id: KeyId,
    claims: C,
}

impl<C> Token<Unsigned<C>> {
    /// Starts a token. `claims` is anything that serializes as a JSON object, or a reference to it.
    #[inline]
    pub fn new(claims: C) -> Self {
        Self::with_parts(Header::jwt(), claims)
    }

    /// Sets `kid`, in place of the signer's.
    #[must_use]
    pub fn with_key_id(mut self, key_id: &str) -> Self {
        self.state.header.set_key_id(key_id);
        self
    }

    /// Leaves out `kid`, even if the signer has one.
    #[must_use]
    pub fn without_key_id(mut self) -> Self {
        self.state.header.remove("kid");
        self.state.key_id = KeyId::Omitted;
        self
    }

    /// Sets `typ`, in place of `JWT`.
    #[must_use]
    pub fn with_typ(mut self, typ: &str) -> Self {
        self.state.header.set_typ(typ);
        self
    }

    /// Leaves out `typ`.
    #[must_use]
    pub fn without_typ(mut self) -> Self {
        self.state.header.remove("typ");
        self
    }

    /// Returns the header, for editing.
    pub fn header_mut(&mut self) -> &mut Header {
        &mut self.state.header
    }

    /// Returns the claims.
    pub fn claims(&self) -> &C {
        &self.state.claims
    }

    /// Returns the claims, for editing.
    pub fn claims_mut(&mut self) -> &mut C {
        &mut self.state.claims
    }

    #[inline]
    pub(super) fn with_parts(header: Header, claims: C) -> Self {
        Self { state: Unsigned { header, key_id: KeyId::FromSigner, claims } }
    }
}

impl<C: Serialize> Token<Unsigned<C>> {
    /// Signs the token.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the claims do not serialize as a JSON object, or if `crit` lists a name
    /// that is not an extension in the header. An error from the signer is passed on.
    pub fn sign<S: Signer + ?Sized>(&self, signer: &S) -> Result<Token<Signed>, Error> {
        let input = self.encode(signer.algorithm(), signer.key_id())?;
        let signature = signer.sign(input.as_bytes())?;
        input.attach(signature)
    }

    /// Signs with the key that `store` has under `key_id`, and writes that as `kid`.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if the store has no such key, and otherwise the same errors as
    /// [`sign`](Self::sign).
    pub fn sign_from<S: SignerStore + ?Sized>(
        self,
        store: &S,
        key_id: &str,
    ) -> Result<Token<Signed>, Error> {
        self.with_key_id(key_id).sign(&store.signer(key_id)?)
    }

    /// Signs the token without blocking the executor.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`sign`](Self::sign).
    pub async fn sign_async<S: AsyncSigner + ?Sized>(
        &self,
        signer: &S,
    ) -> Result<Token<Signed>, Error> {
        let input = self.encode(signer.algorithm(), signer.key_id())?;
        let signature = signer.sign_async(input.as_bytes()).await?;
        input.attach(signature)
    }

    /// Returns the bytes to sign, for a signature that is made elsewhere. Finish the token with
    /// [`SigningInput::attach`].
    ///
    /// # Errors
    ///
    /// Returns `usage` if the claims do not serialize as a JSON object, or if `crit` lists a name
    /// that is not an extension in the header.
    pub fn signing_input(&self, algorithm: Algorithm) -> Result<SigningInput, Error> {
        self.encode(algorithm, None)
    }

    fn encode(&self, algorithm: Algorithm, key_id: Option<&str>) -> Result<SigningInput, Error> {
        let mut json = Vec::with_capacity(JSON_ROOM);
        self.state.header.write(algorithm, self.state.key_id.choose(key_id), &mut json)?;
        let header_len = json.len();
        json::write(&self.state.claims, &mut json)?;
        let (header, claims) = json.split_at(header_len);
        SigningInput::new(
            algorithm,
            base64url::encoded_len(header_len),
            |text| base64url::append(header, text),
            claims,
        )
    }
}

impl EncodedHeader {
    #[inline]
    pub(crate) fn sign<C, S>(&self, claims: &C, signer: &S) -> Result<Token<Signed>, Error>
    where
        C: Serialize + ?Sized,
        S: Signer + ?Sized,
    {
        debug_assert!(
            self.algorithm == signer.algorithm() && self.key_id.as_deref() == signer.key_id()
        );
        let mut json = Vec::with_capacity(JSON_ROOM);
        json::write(claims, &mut json)?;
        let input = SigningInput::new(
            self.algorithm,
            self.text.len(),
            |text| text.extend_from_slice(self.text.as_bytes()),
            &json,
        )?;
        let signature = signer.sign(input.as_bytes())?;
        input.attach(signature)
    }
}

/// An encoded header and claims, waiting for their signature.
#[derive(Clone)]
pub struct SigningInput {
    algorithm: Algorithm,
    text: Vec<u8>,
}

impl SigningInput {
    /// Returns the bytes to sign. They are not yet hashed.
    pub fn as_bytes(&self) -> &[u8] {
        &self.text
    }

    /// Completes the token with `signature`. Only the signature's length is checked, and not
    /// whether it is valid.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the signature has the wrong length for the algorithm.
    #[inline]
    pub fn attach(mut self, signature: Signature) -> Result<Token<Signed>, Error> {
        let signature = signature.into_form(self.algorithm)?;
        self.text.push(b'.');
        base64url::append(signature.as_bytes(), &mut self.text);
        let text = String::from_utf8(self.text).map_err(Error::usage)?;
        Ok(Token { state: Signed { text } })
    }

    #[inline]
    fn new(
        algorithm: Algorithm,
        header_len: usize,
        header: impl FnOnce(&mut Vec<u8>),
        claims: &[u8],
    ) -> Result<Self, Error> {
        if !claims.starts_with(b"{") {
            let found = json::kind(&String::from_utf8_lossy(claims));
            return Err(Error::usage(format_args!(
                "claims must be a JSON object; these are {found}"
            )));
        }
        // With room for the signature too, up to RSA-4096.
        let rest =
            [claims.len(), algorithm.signature_len().unwrap_or(512)].map(base64url::encoded_len);
        let mut text = Vec::with_capacity(header_len + 1 + rest[0] + 1 + rest[1]);
        header(&mut text);
        text.push(b'.');
        base64url::append(claims, &mut text);
        Ok(Self { algorithm, text })
    }
}

impl fmt::Debug for SigningInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningInput").field("algorithm", &self.algorithm).finish_non_exhaustive()
    }
}

/// The state of a token that is ready to send.
#[derive(Clone)]
pub struct Signed {
    text: String,
}

impl Token<Signed> {
    /// Returns the token's text, in the compact serialization.
    pub fn as_str(&self) -> &str {
        &self.state.text
    }

    /// Turns the token into its text, in the compact serialization.
    pub fn into_string(self) -> String {
        self.state.text
    }
}

impl fmt::Display for Token<Signed> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Signed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signed").finish_non_exhaustive()
    }
}
