use std::{marker::PhantomData, ops::Deref, sync::Arc};

use jose_core::Error;
use jose_keys::encryption::{Algorithm, Key, Password};

use super::recipient::Recipient;
use crate::provider::Backend;

/// A [`Recipient`] on the backend `B`.
#[derive(Clone, Debug)]
pub struct EncryptingKey<B>(Recipient, PhantomData<fn(B)>);

impl<B: Backend + Default + 'static> EncryptingKey<B> {
    /// Prepares a public key or a secret.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Recipient::new`].
    pub fn new(key: &Key, algorithm: Algorithm) -> Result<Self, Error> {
        Ok(Self(Recipient::new(Arc::new(B::default()), key, algorithm)?, PhantomData))
    }

    /// Prepares a password.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Recipient::from_password`].
    pub fn from_password(password: &Password, algorithm: Algorithm) -> Result<Self, Error> {
        Ok(Self(
            Recipient::from_password(Arc::new(B::default()), password, algorithm)?,
            PhantomData,
        ))
    }

    /// Sets the `kid` that is written in each JWE.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self(self.0.with_key_id(key_id), PhantomData)
    }

    /// Writes no `kid`.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        Self(self.0.without_key_id(), PhantomData)
    }
}

impl<B> Deref for EncryptingKey<B> {
    type Target = Recipient;

    fn deref(&self) -> &Recipient {
        &self.0
    }
}
