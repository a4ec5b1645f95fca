use std::{fmt, sync::Arc};

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, SignStream, Signature, Signer, token::EncodedHeader,
};
use jose_keys::{JwkSet, Key, PublicKey, key_pair::KeyPairSigner};

/// A signing key that an [`Opener`](crate::Opener) has opened. It is both a [`Signer`] and an
/// [`AsyncSigner`], and cloning it is cheap.
#[derive(Clone)]
pub struct SigningKey {
    signer: Arc<dyn KeyPairSigner>,
    /// The same signer.
    async_signer: Arc<dyn AsyncSigner>,
    key_id: Option<Arc<str>>,
    other_versions: Arc<[PublicKey]>,
}

impl SigningKey {
    /// Wraps any backend's key. You need this only for [a scheme of your own](crate::Opener::scheme).
    pub fn new(signer: impl KeyPairSigner + AsyncSigner + 'static) -> Self {
        let (key_id, signer) = (Signer::key_id(&signer).map(Arc::from), Arc::new(signer));
        Self { async_signer: signer.clone(), signer, key_id, other_versions: Arc::default() }
    }

    /// Sets the other versions of this key, for [`jwks`](Self::jwks) to publish. They are the
    /// public keys in `jwks` that differ from this key's own.
    #[must_use]
    pub fn with_other_versions(self, jwks: &JwkSet) -> Self {
        let own = self.signer.public_key();
        let is_other = |key: &&PublicKey| own.as_ref().is_none_or(|it| it.parts() != key.parts());
        let others = jwks.keys().iter().filter_map(Key::public_key).filter(is_other);
        Self { other_versions: others.cloned().collect(), ..self }
    }

    /// Returns the algorithm that this key signs with.
    pub fn algorithm(&self) -> Algorithm {
        self.signer.algorithm()
    }

    /// Returns the `kid` that this key writes in headers, if it has one.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Sets the `kid`, in headers and in the JWKS.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into().into()), ..self }
    }

    /// Removes the `kid`, so that headers have none.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }

    /// Returns the public half. An HMAC secret has none, and some devices do not keep it.
    pub fn public_key(&self) -> Option<PublicKey> {
        self.signer.public_key()?.for_signer(self.algorithm(), self.key_id())
    }

    /// Returns the keys to publish: the public half, and those of the other versions that a key
    /// service had when the key was opened. It is empty if the key has no public half.
    pub fn jwks(&self) -> JwkSet {
        self.public_key().into_iter().chain(self.other_versions.iter().cloned()).collect()
    }
}

impl Signer for SigningKey {
    fn algorithm(&self) -> Algorithm {
        self.signer.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.signer.sign(message)
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        self.signer.sign_stream()
    }

    fn encoded_header(&self) -> Option<&EncodedHeader> {
        self.signer.encoded_header().filter(|_| self.signer.key_id() == self.key_id.as_deref())
    }
}

impl KeyPairSigner for SigningKey {
    fn public_key(&self) -> Option<PublicKey> {
        Self::public_key(self)
    }
}

impl AsyncSigner for SigningKey {
    fn algorithm(&self) -> Algorithm {
        self.signer.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
        self.async_signer.sign_async(message)
    }
}

impl fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningKey")
            .field("algorithm", &self.algorithm())
            .field("key_id", &self.key_id)
            .finish_non_exhaustive()
    }
}
