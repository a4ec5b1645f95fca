//! Hash-then-sign, written once: streaming, signature lengths and the form of ECDSA signatures.

use std::{fmt, marker::PhantomData};

use jose_core::{
    Algorithm, Curve, Error, ErrorCode, Family, HashAlgorithm, SignStream, Signature, Signer,
    Verifier, VerifyStream, ecdsa,
};

use super::bound::BoundKey;
use crate::parts::PublicParts;

/// A backend's SHA-2.
pub trait Hasher: Send + Sized + 'static {
    /// Starts a hash.
    ///
    /// # Errors
    ///
    /// `unsupported` if the backend lacks it.
    fn new(algorithm: HashAlgorithm) -> Result<Self, Error>;

    /// Adds `piece`.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Ends the hash.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn finish(self) -> Result<Digest, Error>;

    /// Hashes a whole message.
    ///
    /// # Errors
    ///
    /// As for the three steps.
    fn digest(algorithm: HashAlgorithm, message: &[u8]) -> Result<Digest, Error> {
        let mut hasher = Self::new(algorithm)?;
        hasher.update(message)?;
        hasher.finish()
    }
}

/// The output of a hash or a MAC, on the stack.
#[derive(Clone)]
pub struct Digest {
    bytes: [u8; 64],
    len: usize,
}

impl Digest {
    /// Copies `output`.
    ///
    /// # Errors
    ///
    /// `unsupported` if it is longer than SHA-512's.
    #[inline]
    pub fn new(output: &[u8]) -> Result<Self, Error> {
        let mut bytes = [0; 64];
        let too_long = || Error::new(ErrorCode::Unsupported, "the digest is longer than 64 bytes");
        bytes.get_mut(..output.len()).ok_or_else(too_long)?.copy_from_slice(output);
        Ok(Self { bytes, len: output.len() })
    }

    /// The bytes.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Digest({} bytes)", self.len)
    }
}

/// An RSA or ECDSA private key that signs a digest.
pub trait SignDigest: Send + Sync + 'static {
    /// Signs `digest`. An ECDSA signature may be r‖s or DER, with either s.
    ///
    /// # Errors
    ///
    /// If the backend fails.
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error>;
}

/// An RSA or ECDSA public key that verifies a digest.
pub trait VerifyDigest: Send + Sync + 'static {
    /// Checks `signature`, which is in JOSE's form, has the right length, and on secp256k1 a low s.
    ///
    /// # Errors
    ///
    /// [`Error::bad_signature`] if it is wrong.
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error>;
}

/// A [`Signer`] made of the hasher `H` and a [`SignDigest`], or a [`Verifier`] likewise.
pub struct Prehashed<H, K> {
    key: K,
    algorithm: Algorithm,
    hash: HashAlgorithm,
    signature_len: usize,
    hasher: PhantomData<fn() -> H>,
}

impl<H: Hasher, K> Prehashed<H, K> {
    /// Wraps `key`, the backend's own form of `bound`.
    ///
    /// # Errors
    ///
    /// `unsupported` unless the algorithm is RSA or ECDSA.
    pub fn new(bound: &BoundKey<'_>, key: K) -> Result<Self, Error> {
        let algorithm = bound.algorithm();
        let signature_len = match bound.public()? {
            PublicParts::Rsa { n, .. } => Some(n.len()),
            _ => algorithm.signature_len(),
        };
        let (hash, signature_len) =
            algorithm.family().hash().zip(signature_len).ok_or_else(|| bound.unsupported())?;
        Ok(Self { key, algorithm, hash, signature_len, hasher: PhantomData })
    }
}

impl<H, K: SignDigest> SignDigest for Prehashed<H, K>
where
    H: 'static,
{
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error> {
        let signature = self.key.sign_digest(digest)?;
        match self.algorithm.family() {
            Family::Ecdsa(curve) => ecdsa::canonical(curve, signature).map(Vec::from),
            _ => Ok(signature),
        }
    }
}

impl<H: 'static, K: VerifyDigest> VerifyDigest for Prehashed<H, K> {
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error> {
        match self.algorithm.family() {
            // Libraries differ on short RSA signatures, and on a high s.
            _ if signature.len() != self.signature_len => Err(Error::bad_signature()),
            Family::Ecdsa(curve @ Curve::Secp256k1) => self
                .key
                .verify_digest(digest, ecdsa::canonical(curve, signature.into())?.as_bytes()),
            _ => self.key.verify_digest(digest, signature),
        }
    }
}

impl<H: Hasher, K: SignDigest> Signer for Prehashed<H, K> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.sign_digest(H::digest(self.hash, message)?.as_bytes()).map(Signature::from)
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        Ok(Some(Box::new(Stream { hasher: H::new(self.hash)?, key: self })))
    }
}

impl<H: Hasher, K: VerifyDigest> Verifier for Prehashed<H, K> {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.verify_digest(H::digest(self.hash, message)?.as_bytes(), signature)
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        Ok(Some(Box::new(Stream { hasher: H::new(self.hash)?, key: self })))
    }
}

impl<H, K> fmt::Debug for Prehashed<H, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Prehashed({})", self.algorithm)
    }
}

struct Stream<'a, H, K> {
    hasher: H,
    key: &'a K,
}

impl<H: Hasher, K: SignDigest> SignStream for Stream<'_, H, K> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.hasher.update(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        self.key.sign_digest(self.hasher.finish()?.as_bytes()).map(Signature::from)
    }
}

impl<H: Hasher, K: VerifyDigest> VerifyStream for Stream<'_, H, K> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.hasher.update(piece)
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        self.key.verify_digest(self.hasher.finish()?.as_bytes(), signature)
    }
}
