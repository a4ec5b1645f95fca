use alloc::{boxed::Box, sync::Arc};

use crate::{
    Algorithm, Error, ErrorCode, Family, Header, Quoted, Signature, header::EncodedHeader,
};

/// A private key or a secret that signs with one algorithm.
///
/// [`sign`](crate::sign), [`Token::sign`](crate::Token::sign) and the [JWS
/// builder](crate::jws::Builder) call it. You seldom call it yourself.
///
/// # Getting one
///
/// The `SigningKey` of every backend is a signer, whether its key is in memory, in an HSM or in a
/// key service. [`FromSignature`](crate::adapter::FromSignature) makes one from a key that
/// implements the traits of the `signature` crate. A reference, a `Box` or an `Arc` of a signer is
/// a signer too.
///
/// # Implementing it
///
/// The header is written before the signature is made. So [`algorithm`](Self::algorithm) and
/// [`key_id`](Self::key_id) must always give the same answers, and [`sign`](Self::sign) must always
/// use the same key. To rotate keys, hand out a new signer. Several threads may call one signer at
/// the same time.
///
/// The library checks the length of each signature, but it does not verify it. An error must not
/// contain the key, a PIN or a credential, because callers log errors.
pub trait Signer: Send + Sync {
    /// Returns the algorithm that this key signs with. It becomes the header's `alg`.
    fn algorithm(&self) -> Algorithm;

    /// Returns the `kid` to write in headers. The default is to write none.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// Signs `message`, which is not yet hashed. The signature must be in JOSE's form. Convert a
    /// DER ECDSA signature with [`ecdsa::der_to_jose`](crate::ecdsa::der_to_jose).
    ///
    /// # Errors
    ///
    /// Return `unavailable` if a device or a service failed and another try might succeed. If
    /// trying again cannot help, return a code of the class [`Setup`](crate::ErrorClass::Setup),
    /// such as `key`, `pin` or `denied`.
    fn sign(&self, message: &[u8]) -> Result<Signature, Error>;

    /// Starts to sign a message that arrives in pieces. `None` means that this key needs the whole
    /// message, so the caller collects it and uses [`sign`](Self::sign).
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`sign`](Self::sign).
    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        Ok(None)
    }

    /// Spares [`sign`](crate::sign) the encoding of the default header.
    #[doc(hidden)]
    fn encoded_header(&self) -> Option<&EncodedHeader> {
        None
    }
}

/// A public key or a secret that verifies signatures of one algorithm.
///
/// [`verify`](crate::verify), [`Token::verify`](crate::Token::verify) and
/// [`jws::Unverified::verify`](crate::jws::Unverified::verify) call it, after they have checked
/// that the header's `alg` is this key's algorithm. A verifier checks only the signature. The
/// claims are the job of a [`Policy`](crate::Policy).
///
/// # Getting one
///
/// Prepare a key with a backend's `VerifyingKey`, or wrap a key of the `signature` crate in
/// [`FromSignature`](crate::adapter::FromSignature). For several keys, see
/// [`VerifierStore`](crate::VerifierStore).
///
/// # Implementing it
///
/// [`verify`](Self::verify) must return `Ok` only if this key signed exactly this message with this
/// algorithm. Both of its arguments come from whoever sent the token, so it must not panic on a
/// signature of any length. It must compare a MAC in constant time. Several threads may call one
/// verifier at the same time.
pub trait Verifier: Send + Sync {
    /// Returns the only algorithm that this key verifies.
    fn algorithm(&self) -> Algorithm;

    /// Returns the `kid` that this key was given, if any. A token with a different `kid` is then
    /// refused, and a token without one is still tried.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// Returns the issuer that this key signs for, if its JWK names one, as Microsoft Entra's do.
    /// Only [`Issuers::trust_tenants`](crate::Issuers::trust_tenants) checks tokens against it.
    fn key_issuer(&self) -> Option<&str> {
        None
    }

    /// Checks that `signature`, in JOSE's form, is this key's signature of `message`.
    ///
    /// # Errors
    ///
    /// Return [`Error::bad_signature`] if the signature is wrong. If a device or a network failed,
    /// return `unavailable` instead, so that a good token is not reported as forged.
    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error>;

    /// Starts to verify a message that arrives in pieces, like [`Signer::sign_stream`].
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if a device or a service failed.
    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        Ok(None)
    }
}

/// Signs a message that arrives in pieces. [`Signer::sign_stream`] returns one.
pub trait SignStream: Send {
    /// Adds the next piece of the message.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Signer::sign`]. Drop the stream after an error.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Signs all that was added.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Signer::sign`].
    fn finish(self: Box<Self>) -> Result<Signature, Error>;
}

/// Verifies a message that arrives in pieces. [`Verifier::verify_stream`] returns one.
pub trait VerifyStream: Send {
    /// Adds the next piece of the message.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if a device or a service failed. Drop the stream after an error.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Checks `signature` over all that was added.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Verifier::verify`].
    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error>;
}

macro_rules! through_pointers {
    ($($pointer:ty),*) => {$(
        impl<T: Signer + ?Sized> Signer for $pointer {
            fn algorithm(&self) -> Algorithm {
                T::algorithm(self)
            }

            fn key_id(&self) -> Option<&str> {
                T::key_id(self)
            }

            fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
                T::sign(self, message)
            }

            fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
                T::sign_stream(self)
            }

            fn encoded_header(&self) -> Option<&EncodedHeader> {
                T::encoded_header(self)
            }
        }

        impl<T: Verifier + ?Sized> Verifier for $pointer {
            fn algorithm(&self) -> Algorithm {
                T::algorithm(self)
            }

            fn key_id(&self) -> Option<&str> {
                T::key_id(self)
            }

            fn key_issuer(&self) -> Option<&str> {
                T::key_issuer(self)
            }

            fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
                T::verify(self, message, signature)
            }

            fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
                T::verify_stream(self)
            }
        }
    )*};
}

through_pointers!(&T, Box<T>, Arc<T>);

impl Signature {
    /// Catches a signer that answers in another form before its token reaches anyone, and lowers s
    /// for ES256K.
    #[inline]
    pub(crate) fn into_form(self, algorithm: Algorithm) -> Result<Self, Error> {
        let found = self.as_bytes().len();
        if algorithm.signature_len().map_or(found > 0, |expected| found == expected) {
            return match algorithm.family() {
                Family::Ecdsa(curve @ crate::Curve::Secp256k1) => {
                    crate::ecdsa::canonical(curve, self.into())
                }
                _ => Ok(self),
            };
        }
        let error = Error::usage(format_args!("{found} bytes cannot be an {algorithm} signature"));
        Err(match algorithm.family() {
            Family::Ecdsa(_) => {
                error.with_help("if it is DER, convert it with `ecdsa::der_to_jose`")
            }
            _ => error,
        })
    }
}

/// RFC 8725 §3.1: the key fixes the algorithm, and the header only has to agree.
#[inline]
pub(crate) fn check_algorithm(header: &Header, expected: Algorithm) -> Result<(), Error> {
    let found = header.algorithm().unwrap_or_default();
    if expected.has_name(found) {
        return Ok(());
    }
    let message = format_args!("the key is for {expected}; the token says {}", Quoted::new(found));
    Err(Error::new(ErrorCode::Algorithm, message))
}
