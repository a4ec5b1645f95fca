use jose_core::{Error, ErrorCode};
use jose_keys::{
    Sensitive,
    encryption::{Algorithm, Key},
};

use super::{
    decrypter::{Decrypter, Request, forward},
    decrypting::DecryptingKey,
    encrypting::EncryptingKey,
    recipient::Recipient,
};
use crate::provider::Backend;

/// A key that only its holders can encrypt to, so that decrypting shows who wrote the content.
///
/// Never implement it for a private key, because anyone can encrypt to its public key.
pub trait SharedSecret: Decrypter {}

impl<T: SharedSecret + ?Sized> SharedSecret for &T {}
impl<T: SharedSecret + ?Sized> SharedSecret for Box<T> {}
impl<T: SharedSecret + ?Sized> SharedSecret for std::sync::Arc<T> {}

/// A secret, prepared on the backend `B` for claims that have no signature.
///
/// Use the secret for nothing else. If it is one of several recipients of a JWE, the other
/// recipients learn enough to write claims too.
#[derive(Clone, Debug)]
pub struct SharedKey<B> {
    encrypting: EncryptingKey<B>,
    decrypting: DecryptingKey<B>,
}

impl<B: Backend + Default + 'static> SharedKey<B> {
    /// Prepares a secret, for `dir` or a key wrap.
    ///
    /// # Errors
    ///
    /// Returns `key` if it is a key pair and not a secret, and otherwise the same errors as
    /// [`Recipient::new`].
    pub fn new(key: &Key, algorithm: Algorithm) -> Result<Self, Error> {
        if key.public_parts().is_some() {
            return Err(Error::new(
                ErrorCode::Key,
                "anyone can encrypt to a key pair, so it cannot vouch for claims",
            )
            .with_help("use a secret, or `sign_and_encrypt`"));
        }
        Ok(Self {
            encrypting: EncryptingKey::new(key, algorithm)?,
            decrypting: DecryptingKey::new(key, algorithm)?,
        })
    }

    /// Writes this `kid` in each JWE, and refuses a JWE that has a different one.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        let key_id = key_id.into();
        Self {
            encrypting: self.encrypting.with_key_id(&key_id),
            decrypting: self.decrypting.with_key_id(key_id),
        }
    }
}

impl<B> SharedKey<B> {
    pub(crate) fn recipient(&self) -> &Recipient {
        &self.encrypting
    }
}

impl<B> Decrypter for SharedKey<B> {
    forward!(|key| &key.decrypting);
}

impl<B> SharedSecret for SharedKey<B> {}
