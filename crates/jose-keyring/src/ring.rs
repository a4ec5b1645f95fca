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
    /// Opens the ring in `store`, loads all of its keys, and starts the thread that refreshes it.
    /// The ring may be empty.
    ///
    /// # Errors
    ///
    /// - Returns `usage` if the ring's name is not valid. It must start with a letter or a digit,
    ///   and may also contain spaces, `-`, `_` and `.`.
    /// - Returns the store's own error if it cannot be listed, such as `io` for a directory or
    ///   `unavailable` for an HSM.
    /// - Returns the error of any key that cannot be used, such as `key` for a damaged file. The
    ///   message names that key.
    /// - Returns `ambiguous_key` if two different keys have the same `kid`.
    pub fn open(store: impl Store) -> Result<Self, Error> {
        Self::open_with(store, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open). With [`Options::allow_unreadable_keys`], a
    /// key that cannot be used is not an error.
    pub fn open_with(store: impl Store, options: &Options) -> Result<Self, Error> {
        Ok(Self { view: View::open(Box::new(store), options)? })
    }

    /// Signs `claims` with the key whose turn it is. If that key turns out to have been destroyed,
    /// this reads the store at once and signs with its replacement.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`signer`](Self::signer) and [`jose_core::sign`].
    pub fn sign<C: Serialize + ?Sized>(&self, claims: &C) -> Result<String, Error> {
        let key = self.signer()?;
        jose_core::sign(claims, &key)
            .or_else(|error| jose_core::sign(claims, &self.replacement(&key, error)?))
    }

    /// Like [`sign`](Self::sign), without blocking the executor.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`sign`](Self::sign), but does not try again with a replacement
    /// key. If the key has been destroyed on its device, this call returns `key_not_found`, and the
    /// ring's thread reads the store at once for the calls that follow.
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

    /// Returns the public halves of all of the ring's keys, as a JWKS to publish.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if the ring has no key. If it has keys but none can be read, this
    /// returns the error of one of them.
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
    /// Returns the same errors as [`open`](Self::open), and `key_not_found` if all of the ring's
    /// keys have vanished. If the store could be listed, the ring drops the keys that have left it,
    /// even when this returns an error.
    pub fn refresh(&self) -> Result<(), Error> {
        self.view.refresh(&self.view.take_turn()).map(drop)
    }

    /// Reports when the store was last read in full, and why the latest refresh failed, if it did.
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

    /// Returns the key that replaces `failed`, if `error` means that `failed` was destroyed.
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
