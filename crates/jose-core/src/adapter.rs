//! Adapters to and from the traits of the [`signature`] crate.
//!
//! The backends' own keys need none: they implement both sets of traits.

use alloc::{string::String, vec::Vec};
use core::{fmt, marker::PhantomData};

use signature::SignatureEncoding;

use crate::{Algorithm, Error, ErrorCode, Family, Signature, Signer, Verifier, ecdsa};

/// Makes a [`Signer`] of a [`signature::Signer`], or a [`Verifier`] of a [`signature::Verifier`].
///
/// `S` is the key's signature type. For ECDSA it may be fixed-width or DER.
///
/// The `signature` crate has a single error type, which gives no reason. When a verifier returns
/// it, the signature counts as wrong. The exceptions are an error whose source is an [`Error`] of
/// this crate, which is passed on, and one whose source is an I/O error, which becomes
/// `unavailable`.
///
/// ```
/// # use jose_core::{Algorithm, Error, Claims, adapter::FromSignature};
/// # fn issue<S: signature::SignatureEncoding>(key: impl signature::Signer<S> + Send + Sync) -> Result<String, Error> {
/// let signer = FromSignature::<_, S>::new(key, Algorithm::Es256);
/// jose_core::sign(&Claims::new(), &signer)
/// # }
/// ```
pub struct FromSignature<K, S> {
    key: K,
    algorithm: Algorithm,
    key_id: Option<String>,
    signature: PhantomData<fn() -> S>,
}

impl<K, S> FromSignature<K, S> {
    /// Wraps `key`. The adapter cannot check that the key implements `algorithm`, or that it is
    /// long enough, so you must.
    pub fn new(key: K, algorithm: Algorithm) -> Self {
        Self { key, algorithm, key_id: None, signature: PhantomData }
    }

    /// Sets the `kid` that a signer writes, and that a verifier answers to.
    #[must_use]
    pub fn with_key_id(mut self, key_id: impl Into<String>) -> Self {
        self.key_id = Some(key_id.into());
        self
    }
}

impl<K: signature::Signer<S> + Send + Sync, S: SignatureEncoding> Signer for FromSignature<K, S> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        let signed = self.key.try_sign(message).map_err(|error| {
            let failed = || Error::new(ErrorCode::Unavailable, "the wrapped signer failed");
            ours(&error).unwrap_or_else(|| failed().with_source(error))
        })?;
        match self.algorithm.family() {
            Family::Ecdsa(curve) => ecdsa::canonical(curve, signed.to_vec()),
            _ => Ok(signed.to_vec().into()),
        }
    }
}

impl<K, S> Verifier for FromSignature<K, S>
where
    K: signature::Verifier<S> + Send + Sync,
    S: for<'a> TryFrom<&'a [u8]>,
{
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        if self.algorithm.signature_len().is_some_and(|len| len != signature.len()) {
            return Err(Error::bad_signature());
        }
        let parse = |bytes: &[u8]| S::try_from(bytes).ok();
        let parsed = match self.algorithm.family() {
            Family::Ecdsa(curve) => {
                let fixed = ecdsa::canonical(curve, signature.into())?;
                let der = || parse(&ecdsa::jose_to_der(curve, fixed.as_bytes()).ok()?);
                parse(fixed.as_bytes()).or_else(der)
            }
            _ => parse(signature),
        };
        self.key.verify(message, &parsed.ok_or_else(Error::bad_signature)?).map_err(|error| {
            match ours(&error) {
                Some(ours) => ours,
                None if is_io(&error) => {
                    Error::new(ErrorCode::Unavailable, "the wrapped verifier failed")
                        .with_source(error)
                }
                None => Error::bad_signature(),
            }
        })
    }
}

impl<K, S> fmt::Debug for FromSignature<K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FromSignature").field("algorithm", &self.algorithm).finish_non_exhaustive()
    }
}

/// Makes a [`signature::Signer`] of any [`Signer`], or a [`signature::Verifier`] of a [`Verifier`].
#[derive(Clone, Debug)]
pub struct ToSignature<K>(pub K);

impl<K: Signer> signature::Signer<Signature> for ToSignature<K> {
    fn try_sign(&self, message: &[u8]) -> signature::Result<Signature> {
        Ok(self.0.sign(message)?)
    }
}

impl<K: Verifier> signature::Verifier<Signature> for ToSignature<K> {
    fn verify(&self, message: &[u8], signature: &Signature) -> signature::Result<()> {
        Ok(self.0.verify(message, signature.as_bytes())?)
    }
}

impl SignatureEncoding for Signature {
    type Repr = Vec<u8>;
}

impl From<Error> for signature::Error {
    fn from(error: Error) -> Self {
        match error.code() {
            ErrorCode::Signature => Self::new(),
            _ => Self::from_source(error),
        }
    }
}

#[cfg(feature = "std")]
fn is_io(error: &(dyn core::error::Error + 'static)) -> bool {
    error.is::<std::io::Error>() || error.source().is_some_and(is_io)
}

#[cfg(not(feature = "std"))]
fn is_io(_: &signature::Error) -> bool {
    false
}

/// Recovers an error of ours that has been through the other crate.
fn ours(error: &signature::Error) -> Option<Error> {
    core::error::Error::source(error)?.downcast_ref().cloned()
}
