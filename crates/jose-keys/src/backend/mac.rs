//! HMAC as a signer and a verifier, with the constant-time comparison written once.

use std::fmt;

use ctutils::CtEq;
use jose_core::{Algorithm, Error, SignStream, Signature, Signer, Verifier, VerifyStream};

use super::prehashed::Digest;

/// A backend's HMAC implementation, already set up with a key.
///
/// A backend implements this trait and wraps the value in [`Hmac`], which calls it to sign and to
/// verify. Each computation must be independent of the others, since several threads can share one
/// key.
pub trait Mac: Send + Sync + 'static {
    /// The state of one MAC computation.
    type Stream: MacStream;

    /// Starts computing a MAC.
    ///
    /// # Errors
    ///
    /// Returns the backend's own error, such as `unavailable` or `unsupported`, if its library
    /// fails.
    fn start(&self) -> Result<Self::Stream, Error>;

    /// Computes the MAC of a whole message.
    ///
    /// # Errors
    ///
    /// Returns any error from [`start`](Self::start) or from the [`MacStream`].
    fn tag(&self, message: &[u8]) -> Result<Digest, Error> {
        let mut stream = self.start()?;
        stream.update(message)?;
        stream.finish()
    }
}

/// One MAC computation in progress. [`Mac::start`] returns it, and [`Hmac`] feeds it the message.
pub trait MacStream: Send + 'static {
    /// Adds the next piece of the message.
    ///
    /// # Errors
    ///
    /// Returns the backend's own error, such as `unavailable` or `unsupported`, if its library
    /// fails.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Returns the full, untruncated MAC of all the pieces.
    ///
    /// # Errors
    ///
    /// Returns the backend's own error, such as `unavailable` or `unsupported`, if its library
    /// fails.
    fn finish(self) -> Result<Digest, Error>;
}

/// Turns a backend's [`Mac`] into a [`Signer`] and a [`Verifier`]. It compares MACs in constant
/// time.
pub struct Hmac<M> {
    mac: M,
    algorithm: Algorithm,
}

impl<M: Mac> Hmac<M> {
    /// Wraps `mac`, which must implement `algorithm`.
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
