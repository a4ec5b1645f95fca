//! What follows from the keys' times. Nothing here touches a store or a clock.

use std::{cmp::Ordering, fmt, time::Duration};

use jose_core::{Algorithm, Error, ErrorCode, NumericDate, Quoted};
use jose_keys::{RsaSize, backend::PublicParts};

use crate::{key::RingKey, name::Slot, options::Rotation};

/// The stage that a key has reached in the schedule. A key is published in every state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// The key will sign later. It is published early so that verifiers have it in time.
    Announced,
    /// The key signs now.
    Signing,
    /// A later key has taken over. This one stays published so that its tokens still verify.
    Retired,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Announced => "announced",
            Self::Signing => "signing",
            Self::Retired => "retired",
        })
    }
}

/// The most by which clocks and time zones plausibly differ.
const DAY: Duration = Duration::from_secs(86_400);

/// A ring's keys, oldest first. Every process orders them alike.
#[derive(Clone, Default)]
pub(crate) struct Schedule(Vec<RingKey>);

impl Schedule {
    pub(crate) fn new(mut keys: Vec<RingKey>) -> Self {
        keys.sort_by(|a, b| (a.signs_from(), a.key_id()).cmp(&(b.signs_from(), b.key_id())));
        Self(keys)
    }

    pub(crate) fn keys(&self) -> &[RingKey] {
        &self.0
    }

    #[inline]
    pub(crate) fn signer(&self, now: NumericDate) -> Option<&RingKey> {
        self.0.get(self.signing_at(now)?)
    }

    pub(crate) fn states(&self, now: NumericDate) -> Vec<(RingKey, State)> {
        let signing = self.signing_at(now).unwrap_or_default();
        let state = |at: usize| match at.cmp(&signing) {
            Ordering::Less => State::Retired,
            Ordering::Equal => State::Signing,
            Ordering::Greater => State::Announced,
        };
        self.0.iter().enumerate().map(|(at, key)| (key.clone(), state(at))).collect()
    }

    /// The key that `rotation` calls for, if one is due.
    pub(crate) fn next(
        &self,
        rotation: &Rotation,
        now: NumericDate,
    ) -> Result<Option<(Slot, RsaSize)>, Error> {
        let newest = self.0.last();
        let algorithm =
            rotation.algorithm.or(newest.map(RingKey::algorithm)).unwrap_or(Algorithm::Es256);
        rotation.rsa_size.map_or(Ok(()), |size| size.check_algorithm(algorithm))?;
        let signs_from = match self.0.first() {
            Some(first) if now.saturating_add(DAY) < first.signs_from() => {
                return Err(clock_is_behind(first));
            }
            // Under a clock that is behind, a key ahead of the first would sign unannounced.
            Some(first) => now.max(first.signs_from()).saturating_add(rotation.announce),
            None => now,
        };
        let slot = Slot::new(signs_from, algorithm)?;
        let is_early = newest.zip(rotation.every).is_some_and(|(newest, every)| {
            now.saturating_add(rotation.announce) < newest.signs_from().saturating_add(every)
        });
        let size = rotation.rsa_size.or(newest.map(rsa_size)).unwrap_or_default();
        Ok((!is_early).then_some((slot, size)))
    }

    /// The newest key, if it is dated later than `rotation` could have made it.
    pub(crate) fn far_ahead(&self, rotation: &Rotation, now: NumericDate) -> Option<&RingKey> {
        let latest = now.saturating_add(rotation.announce).saturating_add(DAY);
        self.0.last().filter(|newest| newest.signs_from() > latest)
    }

    /// Whether a key in `slot` has yet to sign.
    pub(crate) fn is_ahead(&self, slot: Slot, now: NumericDate) -> bool {
        self.signer(now).is_some_and(|signer| slot.signs_from > now.max(signer.signs_from()))
    }

    /// The keys whose successor has signed for longer than `keep`. The last has none.
    pub(crate) fn expired(&self, keep: Duration, now: NumericDate) -> Vec<RingKey> {
        let pairs = self.0.iter().zip(self.0.iter().skip(1));
        let over =
            pairs.take_while(|(_, successor)| successor.signs_from().saturating_add(keep) < now);
        over.map(|(key, _)| key.clone()).collect()
    }

    /// The latest whose time has come, or if none has, the earliest.
    #[inline]
    fn signing_at(&self, now: NumericDate) -> Option<usize> {
        let now = now.max(self.0.first()?.signs_from());
        self.0.partition_point(|key| key.signs_from() <= now).checked_sub(1)
    }
}

/// The error for a clock that is far behind. A key dated by such a clock would sign at once, and
/// pruning would then destroy its predecessor.
fn clock_is_behind(first: &RingKey) -> Error {
    let name = Quoted::whole(first.name());
    let message = format!("the clock is more than a day behind the ring's oldest key, {name}");
    Error::new(ErrorCode::Usage, message).with_help(
        "correct the clock; if it is right and the key's date is wrong, replace the key with `Ring::revoke`",
    )
}

pub(crate) fn rsa_size(key: &RingKey) -> RsaSize {
    match key.public_key().parts() {
        PublicParts::Rsa { n, .. } if n.len() > 3072 / 8 => RsaSize::Bits4096,
        PublicParts::Rsa { n, .. } if n.len() > 2048 / 8 => RsaSize::Bits3072,
        _ => RsaSize::Bits2048,
    }
}
