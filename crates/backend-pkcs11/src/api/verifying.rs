use std::{fmt, sync::Arc};

use jose_core::{Algorithm, Error, ErrorCode, Signature, Verifier, VerifyStream};
use jose_keys::PublicKey;

use super::{
    access::Opened,
    located::{Located, no_public_half},
};
use crate::{
    config::Options,
    key::{HostKey, TokenKey},
    scheme::Content,
};

/// A public key or an HMAC secret that verifies signatures on a device.
///
/// You need this only for a secret. A software backend verifies faster with a public key, and works
/// while the HSM is down: read the key with [`public_key`](crate::public_key). If the device cannot
/// verify with a public key, this type verifies on the host.
///
/// ```no_run
/// use jose_backend_pkcs11::{Claims, Error, Policy, VerifyingKey, verify};
///
/// # fn check(jwt: &str) -> Result<(), Error> {
/// let uri = "pkcs11:token=prod;object=mac?module-name=softhsm2&pin-source=file:/run/secrets/pin";
/// let key = VerifyingKey::open(uri)?;
/// let claims: Claims = verify(jwt, &key, &Policy::new().audience("orders"))?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct VerifyingKey {
    place: Arc<Place>,
    key_id: Option<String>,
}

enum Place {
    Token(Box<TokenKey>),
    Host(HostKey),
}

impl VerifyingKey {
    /// Opens the public key or the secret that an RFC 7512 URI names. If the URI names a private
    /// key, this opens its public half.
    ///
    /// If a PIN is given, a public key is first checked against its private key, as
    /// [`public_key`](crate::public_key) describes.
    ///
    /// # Errors
    ///
    /// Returns `key` if a secret may not verify, or if a public half is missing or cannot be proven
    /// to match its private key. Otherwise it returns the same errors as
    /// [`SigningKey::open`](crate::SigningKey::open), except that a missing PIN is not an error.
    /// Without a PIN, only public objects can be found.
    pub fn open(uri: &str) -> Result<Self, Error> {
        Self::open_with(uri, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open).
    pub fn open_with(uri: &str, options: &Options) -> Result<Self, Error> {
        let uri = uri.parse()?;
        let options = &options.for_uri(&uri)?;
        let opened = Opened::as_given(&uri, options)?;
        let Located { verifier, public } = Located::find(&opened, &uri, options)?;
        let algorithm = options.algorithm.or(public.as_ref().map(PublicKey::default_algorithm));
        let options = &Options { algorithm, ..options.clone() };
        let on_token = verifier
            .map(|uri| TokenKey::for_verifying(opened.token, opened.has_pin, &uri, options));
        let place = match (on_token, public) {
            (Some(Err(error)), _) if error.code() == ErrorCode::Unavailable => return Err(error),
            (Some(Ok(key)), None) => Place::Token(Box::new(key)),
            (Some(Ok(key)), Some(public)) if can_verify(&key, &public) => {
                Place::Token(Box::new(key))
            }
            (_, Some(public)) => Place::Host(HostKey(public)),
            (Some(Err(error)), None) => return Err(error),
            (None, None) => return Err(no_public_half()),
        };
        Ok(Self { place: Arc::new(place), key_id: None })
    }

    /// Returns the algorithm that this key verifies.
    pub fn algorithm(&self) -> Algorithm {
        match &*self.place {
            Place::Token(key) => key.algorithm(),
            Place::Host(key) => key.0.default_algorithm(),
        }
    }

    /// Returns the `kid`, if one was set.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Sets the `kid`. Tokens that have a different `kid` are then refused.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }
}

impl Verifier for VerifyingKey {
    fn algorithm(&self) -> Algorithm {
        self.algorithm()
    }

    fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        match &*self.place {
            Place::Token(key) => key.verify(&Content::Message(message), signature),
            Place::Host(key) => key.verify(&Content::Message(message), signature),
        }
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        match &*self.place {
            Place::Token(key) => key.verify_stream(),
            Place::Host(key) => key.verify_stream(),
        }
    }
}

impl signature::Verifier<Signature> for VerifyingKey {
    fn verify(&self, message: &[u8], signature: &Signature) -> signature::Result<()> {
        Ok(Verifier::verify(self, message, signature.as_bytes())?)
    }
}

impl fmt::Debug for VerifyingKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VerifyingKey").field("algorithm", &self.algorithm()).finish_non_exhaustive()
    }
}

/// Whether `key` is `public`, and the device will start a verification with it.
fn can_verify(key: &TokenKey, public: &PublicKey) -> bool {
    key.public_key().is_some_and(|own| own.parts() == public.parts()) && key.starts_verifying()
}
