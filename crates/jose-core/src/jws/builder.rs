use alloc::{string::String, vec::Vec};
use core::fmt;

use super::{Encoding, Payload, Signed, signed::Entry, signing_input};
use crate::{Error, Header, Limits, Signature, Signer, base64url, header::KeyId};

/// Makes a JWS. One builder can sign any number of payloads. The [module](crate::jws) has an
/// example.
#[derive(Clone, Default)]
#[must_use]
pub struct Builder<'a> {
    signers: Vec<(&'a dyn Signer, Headers)>,
    encoding: Encoding,
    limits: Limits,
}

impl<'a> Builder<'a> {
    /// Returns a builder that has no signer yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a signature whose protected header has `alg` and the signer's `kid`.
    pub fn signer(self, signer: &'a dyn Signer) -> Self {
        self.signer_with(signer, Headers::new())
    }

    /// Adds a signature with further header members.
    pub fn signer_with(mut self, signer: &'a dyn Signer, headers: Headers) -> Self {
        self.signers.push((signer, headers));
        self
    }

    /// Signs the payload's own bytes, and not their base64url encoding (RFC 7797).
    pub fn unencoded(mut self) -> Self {
        self.encoding = Encoding::Unencoded;
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Makes a JWS that carries `payload`.
    ///
    /// # Errors
    ///
    /// Returns `usage` if there is no signer or there are too many, if a member is in both the
    /// protected and the unprotected header, or if an unencoded payload is not UTF-8. An error from
    /// a signer is passed on.
    pub fn sign(&self, payload: &[u8]) -> Result<Signed, Error> {
        let text = match self.encoding {
            Encoding::Base64 => base64url::encode(payload),
            Encoding::Unencoded => String::from_utf8(payload.into()).map_err(|_| {
                Error::usage("an unencoded payload inside a JWS must be UTF-8")
                    .with_help("detach it")
            })?,
        };
        let entries = self.sign_all(Payload::Whole(text.as_bytes()))?;
        Ok(Signed { payload: Some(text), entries })
    }

    /// Makes a JWS that does not contain its payload. The payload is read once, and in constant
    /// memory if the keys can sign a stream. A `&[u8]` is a reader too.
    ///
    /// # Errors
    ///
    /// Returns `io` if reading fails, and `too_large` if a key needs the whole payload and it
    /// exceeds [`Limits::buffered_bytes`]. Otherwise it returns the same errors as
    /// [`sign`](Self::sign).
    #[cfg(feature = "std")]
    pub fn sign_detached(&self, mut payload: impl std::io::Read) -> Result<Signed, Error> {
        let entries = self.sign_all(Payload::Stream(&mut payload))?;
        Ok(Signed { payload: None, entries })
    }

    fn sign_all(&self, payload: Payload<'_>) -> Result<Vec<Entry>, Error> {
        if self.signers.is_empty() {
            return Err(Error::usage("a JWS needs at least one signer"));
        }
        self.limits
            .check_signatures(self.signers.len())
            .map_err(|error| Error::usage(error.message()))?;

        let encode = |(signer, headers): &(&dyn Signer, Headers)| {
            headers.encode_protected(*signer, self.encoding)
        };
        let protected = self.signers.iter().map(encode).collect::<Result<Vec<_>, _>>()?;
        let jobs = self.signers.iter().map(|(signer, _)| *signer).zip(&protected);
        let signatures: Vec<Signature> = match payload {
            Payload::Whole(bytes) => jobs
                .map(|(signer, protected)| signer.sign(&signing_input(protected, bytes)))
                .collect::<Result<_, _>>()?,
            #[cfg(feature = "std")]
            Payload::Stream(reader) => {
                let (budget, mut streams) = (super::feed::Budget::new(&self.limits), Vec::new());
                for (signer, protected) in jobs {
                    let mut stream = super::feed::sign_stream(signer, &budget)?;
                    stream.update(&signing_input(protected, &[]))?;
                    streams.push(stream);
                }
                super::feed::pump(reader, self.encoding, |piece| {
                    streams.iter_mut().try_for_each(|stream| stream.update(piece))
                })?;
                streams.into_iter().map(|stream| stream.finish()).collect::<Result<_, _>>()?
            }
        };

        let mut entries = Vec::new();
        for ((protected, signature), (signer, headers)) in
            protected.into_iter().zip(signatures).zip(&self.signers)
        {
            let signature = base64url::encode(signature.into_form(signer.algorithm())?.as_bytes());
            entries.push(Entry { protected, unprotected: headers.unprotected.clone(), signature });
        }
        Ok(entries)
    }
}

impl fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("signers", &self.signers.len()).finish_non_exhaustive()
    }
}

/// The headers of one signature. `alg` is added to the protected one, and so is the signer's `kid`
/// unless either header has a `kid`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Headers {
    protected: Header,
    unprotected: Header,
    key_id: KeyId,
}

impl Headers {
    /// Returns headers that will have only `alg` and `kid`.
    pub fn new() -> Self {
        Self { protected: Header::new(), unprotected: Header::new(), key_id: KeyId::FromSigner }
    }

    /// Sets the members that the signature covers.
    pub fn protected(self, protected: Header) -> Self {
        Self { protected, ..self }
    }

    /// Sets the members that the signature does not cover. Only the JSON forms can carry them.
    pub fn unprotected(self, unprotected: Header) -> Self {
        Self { unprotected, ..self }
    }

    /// Leaves out the signer's `kid`.
    pub fn without_key_id(self) -> Self {
        Self { key_id: KeyId::Omitted, ..self }
    }

    fn encode_protected(&self, signer: &dyn Signer, encoding: Encoding) -> Result<String, Error> {
        // The header may come from another JWS, whose `b64` says nothing about this one.
        let mut protected = self.protected.clone();
        protected.remove("b64");
        let mut critical = protected.critical().unwrap_or_default();
        critical.retain(|name| name != "b64");
        if encoding == Encoding::Unencoded {
            protected.put("b64", "false");
            critical.push("b64".into());
        }
        match critical.is_empty() {
            true => protected.remove("crit"),
            false => protected.set("crit", &critical)?,
        }
        protected.put("alg", "null");
        protected.join(&self.unprotected).map_err(|error| Error::usage(error.message()))?;

        let key_id =
            self.key_id.choose(signer.key_id()).filter(|_| !self.unprotected.contains("kid"));
        let mut json = Vec::new();
        protected.write(signer.algorithm(), key_id, &mut json)?;
        Ok(base64url::encode(&json))
    }
}

impl Default for Headers {
    fn default() -> Self {
        Self::new()
    }
}
