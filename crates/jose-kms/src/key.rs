use std::{fmt, sync::Arc};

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, SignStream, Signature, Signer, Verifier, VerifyStream,
};
use jose_keys::{
    JwkSet, PublicKey,
    backend::{Hasher, Sha2},
    key_pair::KeyPairSigner,
};

use crate::{options::Options, pinned::Pinned, runtime::Task, service::Service};

/// A private key in the key service `S`. Clones share it, and any number of threads and tasks may
/// use it. Each signature takes one request, unless that request has to be retried.
///
/// The key is pinned: it keeps signing with the exact key or version that its name stood for when
/// it was opened. Its default `kid` is the thumbprint of its public half, as for the same key in a
/// file.
///
/// ```
/// # use {jose_core::{Claims, Error, Token}, jose_kms::{Options, Service, SigningKey}};
/// # async fn issue<S: Service>(client: &S::Client) -> Result<(), Error> {
/// let signer = SigningKey::<S>::open_async(client, "jwt", &Options::new()).await?;
/// let jwt = Token::new(Claims::new().subject("alice")).sign_async(&signer).await?;
/// # Ok(()) }
/// ```
pub struct SigningKey<S> {
    pinned: Arc<Pinned<S>>,
    key_id: Option<String>,
}

impl<S: Service> SigningKey<S> {
    /// Fetches the public half of the key `name`, and pins that key. This blocks. Nothing is signed
    /// yet, so a missing permission to sign shows only at the first signature.
    ///
    /// # Errors
    ///
    /// - Returns `usage` if `name` is not a valid name, or if the client or its TLS is set up
    ///   wrongly.
    /// - Returns `denied` if the credentials are missing or refused, or may not read the key.
    /// - Returns `key_not_found` if the service has no such key or version.
    /// - Returns `key` if the key is disabled, is not for signing, or does not fit the algorithm.
    /// - Returns `weak_key` if the key is too short.
    /// - Returns `unsupported` if this type of key is not supported.
    /// - Returns `unavailable` if no request succeeds within the timeout.
    pub fn open(client: &S::Client, name: &str) -> Result<Self, Error> {
        Self::open_with(client, name, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open).
    pub fn open_with(client: &S::Client, name: &str, options: &Options) -> Result<Self, Error> {
        Pinned::open(client, name, options)?.wait().map(Self::new)
    }

    /// Like [`open_with`](Self::open_with), without blocking the executor.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open).
    pub async fn open_async(
        client: &S::Client,
        name: &str,
        options: &Options,
    ) -> Result<Self, Error> {
        Pinned::open(client, name, options)?.finish().await.map(Self::new)
    }

    fn new(pinned: Pinned<S>) -> Self {
        Self { key_id: Some(pinned.description.public_key.thumbprint()), pinned: Arc::new(pinned) }
    }

    fn request(&self, message: &[u8]) -> Result<Task<Signature>, Error> {
        match self.algorithm().family().hash() {
            Some(hash) => self.pinned.request(Sha2::digest(hash, message)?.as_bytes()),
            None => self.pinned.request(message),
        }
    }
}

impl<S> SigningKey<S> {
    /// Returns the algorithm that this key signs with.
    pub fn algorithm(&self) -> Algorithm {
        self.pinned.algorithm()
    }

    /// Returns the `kid` that this key writes in headers, if it has one.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Sets the `kid`, in headers and in the JWKS.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Removes the `kid`, so that headers have none.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self { key_id: None, ..self }
    }

    /// Returns a name that opens exactly this key again: an ARN, or a name with its version.
    pub fn exact_name(&self) -> &str {
        &self.pinned.description.exact_name
    }

    /// Returns the public half, marked with this key's algorithm and ready to publish.
    pub fn public_key(&self) -> PublicKey {
        let public = self.pinned.description.public_key.clone();
        match self.key_id.clone().filter(|own| *own != public.thumbprint()) {
            Some(own) => public.with_key_id(own),
            None => public,
        }
    }

    /// Returns the keys to publish: the public half, and those of the other versions that could
    /// still verify when this key was opened.
    pub fn jwks(&self) -> JwkSet {
        let others = self.pinned.description.other_versions.iter().cloned();
        [self.public_key()].into_iter().chain(others).collect()
    }

    fn checked(&self, message: &[u8], signature: Signature) -> Result<Signature, Error> {
        if self.pinned.needs_proof() {
            self.pinned.prove(self.pinned.verifier.verify(message, signature.as_bytes()))?;
        }
        Ok(signature)
    }
}

impl<S: Service> Signer for SigningKey<S> {
    fn algorithm(&self) -> Algorithm {
        self.pinned.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.checked(message, self.request(message)?.wait()?)
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        let pinned = &self.pinned;
        let (Some(hash), Some(proof)) =
            (self.algorithm().family().hash(), pinned.verifier.verify_stream()?)
        else {
            return Ok(None);
        };
        Ok(Some(Box::new(Stream { pinned, hasher: Sha2::new(hash)?, proof })))
    }
}

impl<S: Service> KeyPairSigner for SigningKey<S> {
    fn public_key(&self) -> Option<PublicKey> {
        Some(Self::public_key(self))
    }
}

impl<S: Service> AsyncSigner for SigningKey<S> {
    fn algorithm(&self) -> Algorithm {
        self.pinned.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
        Box::pin(async move { self.checked(message, self.request(message)?.finish().await?) })
    }
}

impl<S: Service> signature::Signer<Signature> for SigningKey<S> {
    fn try_sign(&self, message: &[u8]) -> signature::Result<Signature> {
        Ok(Signer::sign(self, message)?)
    }
}

impl<S> Clone for SigningKey<S> {
    fn clone(&self) -> Self {
        Self { pinned: Arc::clone(&self.pinned), key_id: self.key_id.clone() }
    }
}

impl<S> fmt::Debug for SigningKey<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningKey")
            .field("exact_name", &self.exact_name())
            .field("algorithm", &self.algorithm())
            .finish_non_exhaustive()
    }
}

/// A streamed signature, which is always verified. A check may fall due while the stream is open,
/// and by its end the message is gone.
struct Stream<'a, S> {
    pinned: &'a Arc<Pinned<S>>,
    hasher: Sha2,
    proof: Box<dyn VerifyStream + 'a>,
}

impl<S: Service> SignStream for Stream<'_, S> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.hasher.update(piece)?;
        self.proof.update(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        let Self { pinned, hasher, proof } = *self;
        let signature = pinned.request(hasher.finish()?.as_bytes())?.wait()?;
        pinned.prove(proof.finish(signature.as_bytes())).map(|()| signature)
    }
}
