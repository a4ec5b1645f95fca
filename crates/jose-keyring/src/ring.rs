use std::{fmt, sync::Arc};

use jose_core::{Error, ErrorCode, Quoted, Token};
use jose_keys::JwkSet;
use serde::Serialize;

use crate::{
    key::{RingKey, may_be_destroyed},
    options::Options,
    schedule::State,
    store::Store,
    view::{Health, Snapshot, View},
};

/// A set of key pairs that take turns to sign. Clones share one ring.
///
/// A thread of the ring's own reads the store at intervals. It adds the keys that other processes
/// have made, and drops those that they have destroyed. If the store cannot be listed at all, the
/// ring keeps the keys that it has, and [`health`](Self::health) shows the error.
///
/// Signing and publishing do not wait for that thread. The methods that open the ring or change its
/// store do block.
///
/// ```
/// # use {jose_core::{Claims, Error}, jose_keyring::{Ring, Store}};
/// # fn issue(store: impl Store) -> Result<String, Error> {
/// let ring = Ring::open(store)?;
/// ring.sign(&Claims::new().subject("alice"))
/// # }
/// ```
#[derive(Clone)]
pub struct Ring {
    pub(crate) view: Arc<View>,
}

impl Ring {
    /// Opens every key of the ring. A ring may have no key yet.
    ///
    /// # Errors
    ///
    /// Returns an error if the store cannot be listed, or if any key cannot be used. The message
    /// names that key.
    pub fn open(store: impl Store) -> Result<Self, Error> {
        Self::open_with(store, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// Fails as [`open`](Self::open) does.
    pub fn open_with(store: impl Store, options: &Options) -> Result<Self, Error> {
        Ok(Self { view: View::open(Box::new(store), options)? })
    }

    /// Signs `claims` with the key whose turn it is. If that key turns out to have been destroyed,
    /// this reads the store at once and signs with its replacement.
    ///
    /// # Errors
    ///
    /// Fails as [`signer`](Self::signer) and [`jose_core::sign`] do.
    pub fn sign<C: Serialize + ?Sized>(&self, claims: &C) -> Result<String, Error> {
        let key = self.signer()?;
        jose_core::sign(claims, &key)
            .or_else(|error| jose_core::sign(claims, &self.replacement(&key, error)?))
    }

    /// Like [`sign`](Self::sign), without blocking the executor.
    ///
    /// # Errors
    ///
    /// Fails as [`sign`](Self::sign) does. If the key has been destroyed, this call fails with
    /// `key_not_found`, and the ring's thread reads the store at once for the calls that follow.
    pub async fn sign_async<C: Serialize + ?Sized>(&self, claims: &C) -> Result<String, Error> {
        Ok(Token::new(claims).sign_async(&self.signer()?).await?.into_string())
    }

    /// Returns the key whose turn it is. Use it for one token with a header of your own, or for one
    /// JWS, and then drop it.
    ///
    /// ```
    /// # use jose_core::{Claims, Error, Token};
    /// # fn issue(ring: &jose_keyring::Ring) -> Result<String, Error> {
    /// Ok(Token::new(Claims::new()).with_typ("at+jwt").sign(&ring.signer()?)?.into_string())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if the ring has no key. If the signing key has left the store and
    /// its replacement cannot be read, this returns the error for that replacement.
    #[inline]
    pub fn signer(&self) -> Result<RingKey, Error> {
        let now = self.view.options.now();
        let current = self.view.current.read();
        let key = current.schedule.signer(now).filter(|key| !current.retired.contains(key.entry()));
        key.cloned().ok_or_else(|| self.no_key(&current))
    }

    /// Returns the public half of every key, to publish.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if the ring has no key, or the error for a key if none can be read.
    pub fn jwks(&self) -> Result<JwkSet, Error> {
        let current = self.view.current.read();
        match current.schedule.keys() {
            [] => Err(self.no_key(&current)),
            keys => Ok(keys.iter().map(RingKey::public_key).collect()),
        }
    }

    /// Lists every key and its state, oldest first.
    pub fn keys(&self) -> Vec<(RingKey, State)> {
        let now = self.view.options.now();
        self.view.current.read().schedule.states(now)
    }

    /// Reads the store now, without waiting for the next interval.
    ///
    /// # Errors
    ///
    /// Fails as [`open`](Self::open) does. Even then, the ring drops every key that it can see has
    /// left the store.
    pub fn refresh(&self) -> Result<(), Error> {
        self.view.refresh(&self.view.take_turn()).map(drop)
    }

    /// Says when the store was last read in full, and why the latest try failed, if it did.
    ///
    /// ```
    /// # fn is_ready(ring: &jose_keyring::Ring) -> bool {
    /// ring.health().last_error.is_none()
    /// # }
    /// ```
    pub fn health(&self) -> Health {
        self.view.health.lock().clone()
    }

    /// Returns the counters of the device that holds the ring, or `None` for any other store.
    #[cfg(feature = "pkcs11")]
    pub fn pkcs11_counters(&self) -> Option<jose_backend_pkcs11::Counters> {
        let store: &dyn std::any::Any = &*self.view.store;
        store.downcast_ref::<crate::pkcs11::Pkcs11>().map(|store| store.0.counters())
    }

    /// The key that signs now that `failed` has not, if `error` means that it was destroyed.
    #[cold]
    fn replacement(&self, failed: &RingKey, error: Error) -> Result<RingKey, Error> {
        if !may_be_destroyed(&error) {
            return Err(error);
        }
        let turn = self.view.take_turn();
        // Another thread may have read the store while this one waited.
        if self.signer()?.entry() == failed.entry() {
            _ = self.view.look(&turn);
        }
        self.signer()
            .and_then(|key| if key.entry() == failed.entry() { Err(error) } else { Ok(key) })
    }

    #[cold]
    pub(crate) fn no_key(&self, current: &Snapshot) -> Error {
        current.check_whole().err().unwrap_or_else(|| {
            let name = self.view.store.ring_name();
            let message = format!(
                "the ring {} has no key: a key is named like {name}-20270101T000000Z-ES256, with no extension",
                Quoted::whole(name)
            );
            Error::new(ErrorCode::KeyNotFound, message)
                .with_help("check where it is kept, or make its first key with `Ring::rotate`")
        })
    }
}

impl fmt::Debug for Ring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ring").field("keys", &self.keys()).finish_non_exhaustive()
    }
}
