//! HMAC as a signer and a verifier, with the constant-time comparison written once.

use std::fmt;

use ctutils::CtEq;
use jose_core::{Algorithm, Error, SignStream, Signature, Signer, Verifier, VerifyStream};

use super::prehashed::Digest;

/// A backend's HMAC, with its key in place.
pub trait Mac: Send + Sync + 'static {
    /// A MAC in the making.
    type Stream: MacStream;

    /// Starts a MAC.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn start(&self) -> Result<Self::Stream, Error>;

    /// The MAC of a whole message.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn tag(&self, message: &[u8]) -> Result<Digest, Error> {
        let mut stream = self.start()?;
        stream.update(message)?;
        stream.finish()
    }
}

/// The state of a [`Mac`].
pub trait MacStream: Send + 'static {
    /// Adds `piece`.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Ends the MAC.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn finish(self) -> Result<Digest, Error>;
}

/// A [`Signer`] and a [`Verifier`] made of a [`Mac`].
pub struct Hmac<M> {
    mac: M,
    algorithm: Algorithm,
}

impl<M: Mac> Hmac<M> {
    /// Wraps `mac`, which implements `algorithm`.
    pub fn new(algorithm: Algorithm, mac: M) -> Self {
        Self { mac, algorithm }
    }
}

impl<M: Mac> Signer for Hmac<M> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        Ok(self.mac.tag(message)?.as_bytes().into())
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        Ok(Some(Box::new(Stream(self.mac.start()?))))
    }
}

impl<M: Mac> Verifier for Hmac<M> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        compare(&self.mac.tag(message)?, signature)
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        Ok(Some(Box::new(Stream(self.mac.start()?))))
    }
}

impl<M> fmt::Debug for Hmac<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Hmac({})", self.algorithm)
    }
}

struct Stream<S>(S);

impl<S: MacStream> SignStream for Stream<S> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.update(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        Ok(self.0.finish()?.as_bytes().into())
    }
}

impl<S: MacStream> VerifyStream for Stream<S> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.update(piece)
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        compare(&self.0.finish()?, signature)
    }
}

#[inline]
fn compare(expected: &Digest, found: &[u8]) -> Result<(), Error> {
    // `ctutils` compares whole words, where `subtle` pays for an optimisation barrier on each byte.
    match expected.as_bytes().ct_eq(found).to_bool() {
        true => Ok(()),
        false => Err(Error::bad_signature()),
    }
}
