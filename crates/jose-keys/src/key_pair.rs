//! Signers that can return their public key.
//!
//! The trait is in a module of its own so that `use jose::*` does not bring it into scope.

use std::sync::Arc;

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, ErrorCode, SignStream, Signature, Signer,
    token::EncodedHeader,
};

use crate::key::PublicKey;

/// A [`Signer`] that can return its public key.
///
/// Certificate requests, self-signed certificates and DPoP proofs contain the signer's public key,
/// so the code that makes them asks for this trait. Every backend's `SigningKey` implements it, and
/// so does the key of a key ring. For a signer of your own, implement it or use [`WithPublicKey`].
///
/// ```
/// use jose_keys::key_pair::KeyPairSigner;
///
/// fn publish(signer: &dyn KeyPairSigner) -> Option<String> {
///     Some(signer.public_key()?.to_jwk())
/// }
/// ```
pub trait KeyPairSigner: Signer {
    /// Returns the key that verifies this signer's signatures, marked with the signer's algorithm
    /// and with any `kid` that it was given. An implementation must not contact a device or a
    /// network.
    ///
    /// Returns `None` for an HMAC secret, and for a key whose device does not store the public
    /// half.
    fn public_key(&self) -> Option<PublicKey>;
}

macro_rules! through_pointers {
    ($($pointer:ty),*) => {$(
        impl<T: KeyPairSigner + ?Sized> KeyPairSigner for $pointer {
            fn public_key(&self) -> Option<PublicKey> {
                T::public_key(self)
            }
        }
    )*};
}

through_pointers!(&T, Box<T>, Arc<T>);

/// Returns the public key of `signer`, or an error if it has none.
///
/// # Errors
///
/// Returns `key` if [`KeyPairSigner::public_key`] returns `None`, as it does for an HMAC secret.
pub fn require_public_key(signer: &(impl KeyPairSigner + ?Sized)) -> Result<PublicKey, Error> {
    signer.public_key().ok_or_else(|| {
        let message =
            "the key has no public half: it is an HMAC secret, or its device does not keep one";
        Error::new(ErrorCode::Key, message)
    })
}

/// Turns any [`Signer`] into a [`KeyPairSigner`] by storing its public key with it.
///
/// ```
/// # use jose_core::{Error, Signer};
/// use jose_keys::PublicKey;
/// use jose_keys::key_pair::{KeyPairSigner, WithPublicKey};
///
/// # fn demo(signer: impl Signer, public_pem: &str) -> Result<(), Error> {
/// let signer = WithPublicKey::new(signer, PublicKey::parse(public_pem)?)?;
/// assert!(signer.public_key().is_some());
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct WithPublicKey<S> {
    signer: S,
    public_key: PublicKey,
}

impl<S: Signer> WithPublicKey<S> {
    /// Combines `signer` with `public_key`. It does not check that they belong together.
    ///
    /// # Errors
    ///
    /// Returns `key` if `public_key` cannot be used with the signer's algorithm.
    pub fn new(signer: S, public_key: PublicKey) -> Result<Self, Error> {
        Ok(Self { public_key: public_key.with_algorithm(signer.algorithm())?, signer })
    }
}

impl<S: Signer> KeyPairSigner for WithPublicKey<S> {
    fn public_key(&self) -> Option<PublicKey> {
        self.public_key.clone().for_signer(self.signer.algorithm(), self.signer.key_id())
    }
}

impl<S: Signer> Signer for WithPublicKey<S> {
    fn algorithm(&self) -> Algorithm {
        self.signer.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.signer.key_id()
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.signer.sign(message)
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        self.signer.sign_stream()
    }

    fn encoded_header(&self) -> Option<&EncodedHeader> {
        self.signer.encoded_header()
    }
}

impl<S: AsyncSigner> AsyncSigner for WithPublicKey<S> {
    fn algorithm(&self) -> Algorithm {
        self.signer.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.signer.key_id()
    }

    fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
        self.signer.sign_async(message)
    }
}

impl PublicKey {
    /// Marks the key with a signer's algorithm and `kid`. Returns `None` if the key cannot be used
    /// with `algorithm`.
    #[doc(hidden)]
    pub fn for_signer(self, algorithm: Algorithm, key_id: Option<&str>) -> Option<Self> {
        let key = self.with_algorithm(algorithm).ok()?;
        let current = key.key_id().map_or_else(|| key.thumbprint(), String::from);
        Some(match key_id.filter(|own| *own != current) {
            Some(own) => key.with_key_id(own),
            None => key,
        })
    }
}
