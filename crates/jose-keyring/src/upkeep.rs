//! Adding keys to a ring and removing old ones, on schedule.

use std::time::Duration;

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::{PrivateKey, RsaSize};

use crate::{key::RingKey, name::Slot, options::Rotation, ring::Ring};

/// How many consecutive seconds are tried as the time in a new key's name. So many names would
/// never be taken by accident.
pub(crate) const SECONDS_TRIED: u8 = 16;

impl Ring {
    /// Makes the next key if one is due, and returns it. A ring's first key signs at once.
    ///
    /// Any number of instances may call this. Two that call it at the same moment may each make a
    /// key, and both keys are then announced for the full period.
    ///
    /// # Errors
    ///
    /// - Returns `usage` for an HMAC algorithm, for an RSA size with an algorithm that is not RSA,
    ///   or if the clock is more than a day behind every key of the ring.
    /// - Returns the same errors as [`refresh`](Self::refresh) if the ring cannot be read in full.
    /// - Returns the store's own error if the new key cannot be made, and `key` if the store
    ///   accepts no name for it or does not list it afterwards.
    pub fn rotate(&self, rotation: &Rotation) -> Result<Option<RingKey>, Error> {
        let made = self.add(rotation, None)?;
        if let Some(key) = self.future_dated_key(rotation) {
            tracing::warn!(
                "no key is made, because {} is dated far ahead",
                Quoted::whole(key.name())
            );
        }
        Ok(made)
    }

    /// Brings an existing key into the ring. It is announced first, exactly as a key that
    /// [`rotate`](Self::rotate) makes, unless the ring is empty.
    ///
    /// Of `rotation`, only the algorithm and the period of announcement apply. The algorithm
    /// defaults to the key's own.
    ///
    /// ```
    /// # use jose_keyring::{Ring, Rotation};
    /// # fn adopt(ring: &Ring, pem: &[u8]) -> Result<(), jose_core::Error> {
    /// ring.import(&jose_keys::PrivateKey::parse(pem)?, &Rotation::new())?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Returns `key` if the ring already has that key or its `kid`, or if the key does not fit the
    /// algorithm. Returns `weak_key` if the key is too short, and `unsupported` if the store cannot
    /// import keys. Otherwise it returns the same errors as [`rotate`](Self::rotate).
    pub fn import(&self, key: &PrivateKey, rotation: &Rotation) -> Result<RingKey, Error> {
        let algorithm = rotation.algorithm.unwrap_or(key.public_key().default_algorithm());
        let rotation = Rotation::new().algorithm(algorithm).announce(rotation.announce);
        self.add(&rotation, Some(key))?
            .ok_or_else(|| Error::new(ErrorCode::Key, "the store did not take the key"))
    }

    /// Returns the newest key if it is dated so far in the future that `rotation` makes no new
    /// keys. This applies only to a rotation that has [`Rotation::every`].
    ///
    /// Such a key comes from a rotation on a machine whose clock was fast. [Revoke](Self::revoke)
    /// it to let rotation continue.
    pub fn future_dated_key(&self, rotation: &Rotation) -> Option<RingKey> {
        let now = self.view.options.now();
        rotation.every.and(self.view.current.read().schedule.far_ahead(rotation, now).cloned())
    }

    /// Destroys the keys whose successor has signed for longer than `keep`, and returns them. Keep
    /// a key for at least the lifetime of your tokens. The newest key is never destroyed.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`refresh`](Self::refresh) if the ring cannot be read in full,
    /// and the store's own error if a key could not be destroyed. The message names any keys that
    /// were destroyed before that. It is safe to call this again.
    pub fn prune(&self, keep: Duration) -> Result<Vec<RingKey>, Error> {
        let turn = self.view.take_turn();
        let expired = self.view.refresh(&turn)?.expired(keep, self.view.options.now());
        let names = |count| expired[..count].iter().map(RingKey::name);
        for (at, key) in expired.iter().enumerate() {
            if let Err(error) = self.view.store.delete(key.entry()) {
                _ = self.view.look(&turn);
                return Err(after_destroying(names(at), &error));
            }
        }
        if !expired.is_empty() {
            self.view.refresh(&turn).map_err(|it| after_destroying(names(expired.len()), &it))?;
        }
        Ok(expired)
    }

    /// Returns the keys that [`prune`](Self::prune) would destroy now. It changes nothing.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`refresh`](Self::refresh).
    pub fn prune_dry_run(&self, keep: Duration) -> Result<Vec<RingKey>, Error> {
        Ok(self.view.refresh(&self.view.take_turn())?.expired(keep, self.view.options.now()))
    }

    /// Adds `existing`, or else a new key, at the time that `rotation` calls for.
    fn add(
        &self,
        rotation: &Rotation,
        existing: Option<&PrivateKey>,
    ) -> Result<Option<RingKey>, Error> {
        let (store, turn) = (&self.view.store, self.view.take_turn());
        let (mut schedule, now) = (self.view.refresh(&turn)?, self.view.options.now());
        existing.map_or(Ok(()), |key| check_is_new(key, schedule.keys()))?;
        let Some((mut slot, size)) = schedule.next(rotation, now)? else { return Ok(None) };
        let write = |name: &str, slot: Slot, size: RsaSize| match existing {
            Some(key) => store.import_ring_key(name, key, slot.algorithm),
            None => store.generate(name, slot.algorithm, size),
        };
        for _ in 0..SECONDS_TRIED {
            match schedule.keys().iter().find(|key| key.signs_from() == slot.signs_from) {
                // The key that this rotation calls for already exists.
                Some(key)
                    if existing.is_none() && key.slot() == slot && schedule.is_ahead(slot, now) =>
                {
                    return Ok(None);
                }
                // With an equal time, the new key might never sign.
                Some(_) => {}
                None => {
                    let name = slot.name(store.ring_name())?;
                    let is_ours = write(&name, slot, size)?;
                    schedule = self.view.refresh(&turn)?;
                    match schedule.keys().iter().find(|key| key.name() == name) {
                        Some(key) if is_ours => return Ok(Some(key.clone())),
                        Some(_) if existing.is_none() => return Ok(None),
                        None if is_ours => break,
                        // Something else has the name.
                        _ => {}
                    }
                }
            }
            slot.signs_from = slot.signs_from.saturating_add(Duration::from_secs(1));
        }
        Err(not_stored(&slot.name(store.ring_name())?))
    }
}

fn check_is_new(new: &PrivateKey, keys: &[RingKey]) -> Result<(), Error> {
    let new = new.public_key();
    let has_kid = |key: &RingKey| new.key_id().is_some() && key.key_id() == new.key_id();
    match keys.iter().find(|key| key.is_same_key(new) || has_kid(key)) {
        Some(key) => Err(Error::new(
            ErrorCode::Key,
            format_args!(
                "the ring already has that key or its `kid`, as {}",
                Quoted::whole(key.name())
            ),
        )),
        None => Ok(()),
    }
}

pub(crate) fn not_stored(name: &str) -> Error {
    let message = format!("the store does not take or list a key named {}", Quoted::whole(name));
    Error::new(ErrorCode::Key, message)
}

/// Adds the names of the destroyed keys to `cause`. They cannot be recovered, so an error must not
/// hide them.
pub(crate) fn after_destroying<'a>(names: impl Iterator<Item = &'a str>, cause: &Error) -> Error {
    let names: Vec<String> = names.map(|name| Quoted::whole(name).to_string()).collect();
    let done = match names.is_empty() {
        true => "no key was destroyed".into(),
        false => format!("these keys were destroyed: {}", names.join(", ")),
    };
    let error = Error::new(cause.code(), format_args!("{}; {done}", cause.message()));
    cause.help().into_iter().fold(error, Error::with_help)
}
