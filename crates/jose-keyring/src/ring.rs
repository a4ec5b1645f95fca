use std::{fmt, sync::Arc, time::Duration};

use jose_core::{Error, ErrorCode, Quoted, Token};
use jose_keys::JwkSet;
use serde::Serialize;

use crate::{
    key::RingKey,
    options::{Options, Rotation},
    schedule::State,
    store::Store,
    view::View,
};

/// Key pairs that take turns to sign. Clones share it.
///
/// A thread of its own follows the store, and keeps the last good keys if that fails. Signing and
/// publishing never wait for it. Opening, refreshing, rotating and pruning block.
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
    view: Arc<View>,
    options: Options,
}

impl Ring {
    /// Opens every key of the ring, which may have none yet.
    ///
    /// # Errors
    ///
    /// The store's error, or that of a key which cannot be used, with its name.
    pub fn open(store: impl Store) -> Result<Self, Error> {
        Self::open_with(store, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn open_with(store: impl Store, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            view: View::open(Box::new(store), options.refresh_interval)?,
            options: options.clone(),
        })
    }

    /// Signs `claims` with the key whose turn it is.
    ///
    /// # Errors
    ///
    /// As for [`signer`](Self::signer) and [`jose_core::sign`].
    pub fn sign<C: Serialize + ?Sized>(&self, claims: &C) -> Result<String, Error> {
        jose_core::sign(claims, &self.signer()?)
    }

    /// Like [`sign`](Self::sign), without blocking the executor.
    ///
    /// # Errors
    ///
    /// As for [`sign`](Self::sign).
    pub async fn sign_async<C: Serialize + ?Sized>(&self, claims: &C) -> Result<String, Error> {
        Ok(Token::new(claims).sign_async(&self.signer()?).await?.into_string())
    }

    /// The key whose turn it is, for one token with a header of your own, or for one JWS.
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
    /// `key_not_found` if the ring is empty.
    #[inline]
    pub fn signer(&self) -> Result<RingKey, Error> {
        let now = self.options.now();
        self.view.schedule.read().signer(now).cloned().ok_or_else(|| self.empty())
    }

    /// The public half of every key, to publish.
    ///
    /// # Errors
    ///
    /// `key_not_found` if the ring is empty.
    pub fn jwks(&self) -> Result<JwkSet, Error> {
        let jwks: JwkSet =
            self.view.schedule.read().keys().iter().map(RingKey::public_key).collect();
        if jwks.keys().is_empty() { Err(self.empty()) } else { Ok(jwks) }
    }

    /// Every key, oldest first.
    pub fn keys(&self) -> Vec<(RingKey, State)> {
        let now = self.options.now();
        self.view.schedule.read().states(now)
    }

    /// Reads the store now, and not only at the next interval.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open). The ring then keeps what it had.
    pub fn refresh(&self) -> Result<(), Error> {
        self.view.refresh(&self.view.take_turn()).map(drop)
    }

    /// Makes the next key, if one is due, and returns it. A ring's first key signs at once.
    ///
    /// Any number of instances may call this. Two at the same moment may each make a key, and both
    /// keys are then announced in full.
    ///
    /// # Errors
    ///
    /// `usage` for an HMAC algorithm, the store's error, or as for [`open`](Self::open).
    pub fn rotate(&self, rotation: &Rotation) -> Result<Option<RingKey>, Error> {
        /// More than accidents would ever occupy.
        const SECONDS_TRIED: usize = 16;

        let (store, turn) = (&self.view.store, self.view.take_turn());
        let (mut schedule, now) = (self.view.refresh(&turn)?, self.options.now());
        let Some((mut slot, size)) = schedule.next(rotation, now)? else { return Ok(None) };
        for _ in 0..SECONDS_TRIED {
            match schedule.keys().iter().find(|key| key.signs_from() == slot.signs_from) {
                // This very rotation has been made.
                Some(key) if key.slot() == slot && schedule.is_ahead(slot, now) => return Ok(None),
                // With an equal time, the new key might never sign.
                Some(_) => {}
                None => {
                    let name = slot.name(store.ring_name())?;
                    let is_ours = store.generate(&name, slot.algorithm, size)?;
                    schedule = self.view.refresh(&turn)?;
                    match schedule.keys().iter().find(|key| key.name() == name) {
                        Some(key) => return Ok(is_ours.then(|| key.clone())),
                        None if is_ours => break,
                        // Something that is no key has the name.
                        None => {}
                    }
                }
            }
            slot.signs_from = slot.signs_from.saturating_add(Duration::from_secs(1));
        }
        let name = slot.name(store.ring_name())?;
        let message =
            format!("the store does not take or list a key named {}", Quoted::whole(&name));
        Err(Error::new(ErrorCode::Key, message))
    }

    /// Destroys the keys whose successor has signed for longer than `keep`, and returns them. Keep
    /// a key for at least the lifetime of your tokens. The newest is never destroyed.
    ///
    /// # Errors
    ///
    /// The store's error, or as for [`open`](Self::open). It can then be called again.
    pub fn prune(&self, keep: Duration) -> Result<Vec<RingKey>, Error> {
        let turn = self.view.take_turn();
        let expired = self.view.refresh(&turn)?.expired(keep, self.options.now());
        if !expired.is_empty() {
            expired.iter().try_for_each(|key| self.view.store.delete(key.entry()))?;
            self.view.refresh(&turn)?;
        }
        Ok(expired)
    }

    #[cold]
    fn empty(&self) -> Error {
        let name = Quoted::whole(self.view.store.ring_name());
        Error::new(ErrorCode::KeyNotFound, format_args!("the ring {name} has no key named like NAME-20270101T000000Z-ES256, with no extension"))
            .with_help("check where it is kept, or make its first key with `Ring::rotate`")
    }
}

impl fmt::Debug for Ring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ring").field("keys", &self.keys()).finish_non_exhaustive()
    }
}
