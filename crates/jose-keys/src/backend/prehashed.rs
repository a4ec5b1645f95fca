//! The part of RSA and ECDSA that all backends share: hashing, streaming, checking the length of
//! signatures, and converting ECDSA signatures.

use std::{fmt, marker::PhantomData};

use jose_core::{
    Algorithm, Curve, Error, ErrorCode, Family, HashAlgorithm, SignStream, Signature, Signer,
    Verifier, VerifyStream, ecdsa,
};

use super::bound::BoundKey;
use crate::parts::PublicParts;

/// A backend's SHA-2 implementation. [`Prehashed`] calls it to hash each message.
///
/// A backend that has no SHA-2 of its own can use [`Sha2`](crate::backend::Sha2).
pub trait Hasher: Send + Sized + 'static {
    /// Starts computing a hash with `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the backend does not have this hash.
    fn new(algorithm: HashAlgorithm) -> Result<Self, Error>;

    /// Adds the next piece of the message.
    ///
    /// # Errors
    ///
    /// Returns the backend's own error, such as `unavailable` or `unsupported`, if its library
    /// fails.
    fn update(&mut self, piece: &[u8]) -> Result<(), Error>;

    /// Returns the hash of all the pieces.
    ///
    /// # Errors
    ///
    /// Returns the backend's own error, such as `unavailable` or `unsupported`, if its library
    /// fails.
    fn finish(self) -> Result<Digest, Error>;

    /// Hashes a whole message.
    ///
    /// # Errors
    ///
    /// Returns any error from [`new`](Self::new), [`update`](Self::update) or
    /// [`finish`](Self::finish).
    fn digest(algorithm: HashAlgorithm, message: &[u8]) -> Result<Digest, Error> {
        let mut hasher = Self::new(algorithm)?;
        hasher.update(message)?;
        hasher.finish()
    }
}

/// The output of a hash or a MAC. It holds up to 64 bytes without allocating.
#[derive(Clone)]
pub struct Digest {
    bytes: [u8; 64],
    len: usize,
}

impl Digest {
    /// Copies `output` into a new digest.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if `output` is longer than 64 bytes, the length of a SHA-512 hash.
    #[inline]
    pub fn new(output: &[u8]) -> Result<Self, Error> {
        let mut bytes = [0; 64];
        // A copy of a known length needs no call, which an HS256 token would notice.
        if let Ok(sha256) = <&[u8; 32]>::try_from(output) {
            bytes[..32].copy_from_slice(sha256);
            return Ok(Self { bytes, len: 32 });
        }
        let too_long = || Error::new(ErrorCode::Unsupported, "the digest is longer than 64 bytes");
        bytes.get_mut(..output.len()).ok_or_else(too_long)?.copy_from_slice(output);
        Ok(Self { bytes, len: output.len() })
    }

    /// Returns the bytes of the digest.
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
///
/// A backend implements this trait for its own key type and wraps the key in [`Prehashed`], which
/// hashes each message and calls it.
pub trait SignDigest: Send + Sync + 'static {
    /// Signs `digest` without hashing it again.
    ///
    /// An ECDSA signature may be returned as DER or as fixed-width r‖s, with a high or a low s.
    /// [`Prehashed`] converts it to JOSE's format.
    ///
    /// # Errors
    ///
    /// Returns the backend's own error, such as `unavailable` or `unsupported`, if its library
    /// fails.
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error>;
}

/// An RSA or ECDSA public key that verifies the signature of a digest.
///
/// A backend implements this trait for its own key type and wraps the key in [`Prehashed`], which
/// hashes each message and calls it.
pub trait VerifyDigest: Send + Sync + 'static {
    /// Checks that `signature` is valid for `digest`.
    ///
    /// [`Prehashed`] passes the signature in JOSE's format and has already checked its length. On
    /// secp256k1 it has also converted a high s to a low one.
    ///
    /// # Errors
    ///
    /// Returns `signature`, built with [`Error::bad_signature`], if the signature is wrong.
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error>;
}

/// Hashes messages with `H` and passes the digest to the key `K`.
///
/// It is a [`Signer`] if `K` implements [`SignDigest`], and a [`Verifier`] if `K` implements
/// [`VerifyDigest`]. Both can stream.
pub struct Prehashed<H, K> {
    key: K,
    algorithm: Algorithm,
    hash: HashAlgorithm,
    signature_len: usize,
    hasher: PhantomData<fn() -> H>,
}

impl<H: Hasher, K> Prehashed<H, K> {
    /// Wraps `key`, which the backend has built from `bound`.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the algorithm of `bound` is neither RSA nor ECDSA.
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
