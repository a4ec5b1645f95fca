use alloc::{boxed::Box, sync::Arc};

use crate::{
    Algorithm, Error, ErrorCode, Family, Header, Quoted, Signature, header::EncodedHeader,
};

/// A private key or a secret, bound to one algorithm.
pub trait Signer: Send + Sync {
    /// The algorithm that this key signs with.
    fn algorithm(&self) -> Algorithm;

    /// The `kid` to write in headers.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// Signs `message`, which is not yet hashed. The result is in JOSE's form: convert a DER ECDSA
    /// signature with [`ecdsa::der_to_jose`](crate::ecdsa::der_to_jose).
    ///
    /// # Errors
    ///
    /// `unavailable` if a device or a service failed and another try might succeed.
    fn sign(&self, message: &[u8]) -> Result<Signature, Error>;

    /// Starts to sign a message that arrives in pieces. `None` means that this key needs the whole
    /// message, so the caller collects it and uses [`sign`](Self::sign).
    ///
    /// # Errors
    ///
    /// As for [`sign`](Self::sign).
    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        Ok(None)
    }

    /// Spares [`sign`](crate::sign) the encoding of the default header.
    #[doc(hidden)]
    fn encoded_header(&self) -> Option<&EncodedHeader> {
        None
    }
}

/// A public key or a secret, bound to one algorithm.
pub trait Verifier: Send + Sync {
    /// The only algorithm that this key verifies.
    fn algorithm(&self) -> Algorithm;

    /// The name that this key was given, if any. Tokens with another `kid` are then refused.
    fn key_id(&self) -> Option<&str> {
        None
    }

    /// The issuer that this key is tied to, as Entra's JWKs say it.
    /// [`Issuers::trust_tenants`](crate::Issuers::trust_tenants) holds tokens to it.
    fn key_issuer(&self) -> Option<&str> {
        None
    }

    /// Checks `signature`, in JOSE's form, over `message`.
    ///
    /// # Errors
    ///
    /// [`Error::bad_signature`] if it is wrong, and never for a fault in a device or a network.
    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error>;

    /// Starts to verify a message that arrives in pieces, like [`Signer::sign_stream`].
    ///
    /// # Errors
    ///
    /// `unavailable` if a device or a service failed.
    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        Ok(None)
    }
}

/// A signature in the making.
pub trait SignStream: Send {
    /// Adds the next piece of the message.
    ///
    /// # Errors
    ///
    /// As for [`Signer::sign`]. Drop the stream after an error.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Signs all that was added.
    ///
    /// # Errors
    ///
    /// As for [`Signer::sign`].
    fn finish(self: Box<Self>) -> Result<Signature, Error>;
}

/// A verification in progress.
pub trait VerifyStream: Send {
    /// Adds the next piece of the message.
    ///
    /// # Errors
    ///
    /// `unavailable` if a device or a service failed. Drop the stream after an error.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Checks `signature` over all that was added.
    ///
    /// # Errors
    ///
    /// As for [`Verifier::verify`].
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
