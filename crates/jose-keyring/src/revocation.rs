//! Taking stolen keys out of a ring.

use jose_core::{Algorithm, Error, ErrorCode, NumericDate, Quoted};
use jose_keys::RsaSize;
use parking_lot::MutexGuard;

use crate::{
    key::RingKey,
    name::Slot,
    ring::Ring,
    schedule::rsa_size,
    store::Entry,
    upkeep::{SECONDS_TRIED, after_destroying, not_stored},
    view::Snapshot,
};

/// How far apart, in seconds, our clock and an issuer's may be without a retired key signing again.
const CLOCK_SKEW: i64 = 2 * 3600;

/// Selects the keys that [`Ring::revoke`] destroys.
#[derive(Clone, Debug)]
#[must_use]
pub struct Revocation {
    /// `None` stands for all.
    key_ids: Option<Vec<String>>,
}

impl Revocation {
    /// Selects every key of the ring, including those that are only announced or cannot be read.
    /// Use this if the store itself may have been copied.
    pub fn all() -> Self {
        Self { key_ids: None }
    }

    /// Selects the keys with these `kid`s, and any readable copy of them in the ring.
    pub fn key_ids(key_ids: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { key_ids: Some(key_ids.into_iter().map(Into::into).collect()) }
    }
}

/// The keys that [`Ring::revoke`] made and destroyed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Revoked {
    /// The replacement keys. One is made if the signing key was revoked. One is also made for a
    /// revoked key that signs within two hours of now, if an older key would otherwise sign in its
    /// place.
    pub made: Vec<RingKey>,
    /// The names of the keys that were destroyed, oldest first.
    pub destroyed: Vec<String>,
}

impl Ring {
    /// Destroys keys that may be in the wrong hands. When it returns, this process neither signs
    /// with them nor publishes them. Other processes follow at their next refresh.
    ///
    /// If the signing key is among them, a new key is made first and signs at once. A crash at any
    /// step leaves a ring that signs. To revoke keys of a ring that does not open, open it with
    /// [`Options::allow_unreadable_keys`](crate::Options::allow_unreadable_keys).
    ///
    /// ```
    /// # use jose_keyring::{Revocation, Ring};
    /// # fn emergency(ring: &Ring) -> Result<(), jose_core::Error> {
    /// let revoked = ring.revoke(&Revocation::all())?;
    /// println!("destroyed {:?}", revoked.destroyed);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// - Returns `key_not_found` if the ring has no key or lacks one of the `kid`s, and `usage` if
    ///   the list of `kid`s is empty. Nothing is changed then.
    /// - Returns `key` if the store does not take a new key, or still has a revoked key at the end.
    /// - Returns the store's own error if it cannot be listed, or if a key cannot be made or
    ///   destroyed.
    ///
    /// The message names the keys that were destroyed. Call this again for the others.
    pub fn revoke(&self, revocation: &Revocation) -> Result<Revoked, Error> {
        let turn = self.view.take_turn();
        let members = self.members(&self.view.look(&turn)?, revocation)?;
        let (mut made, gaps) = (Vec::new(), gaps(&members, self.view.options.now()));
        for gap in &gaps {
            let key = self.fill(gap, gap.times(), &turn);
            made.push(key.map_err(|error| after_destroying(std::iter::empty(), &error))?);
        }

        // Oldest first, so that no revoked key takes over from a later one. A key that stays must
        // not protect the others, so a failure does not end the loop.
        let revoked: Vec<&Member> = members.iter().filter(|it| it.is_revoked).collect();
        let (mut destroyed, mut failure) = (Vec::new(), None);
        for member in &revoked {
            match self.view.store.delete(&member.entry) {
                Ok(()) => destroyed.push(member.entry.name().to_owned()),
                Err(error) => drop(failure.get_or_insert(error)),
            }
        }
        let outcome = self.view.look(&turn).and_then(|after| {
            let remains = remains(&revoked, &after);
            destroyed.retain(|name| !remains.contains(name));
            check_gone(&remains, failure)?;
            // If no earlier time was free for a replacement, use the revoked key's time, which is
            // free now.
            for (gap, key) in gaps.iter().zip(made.clone()) {
                if gap.is_late(key.signs_from().as_unix()) && gap.after < Some(gap.revoked_from) {
                    made.push(self.fill(gap, [gap.revoked_from], &turn)?);
                }
            }
            Ok(())
        });
        outcome.map_err(|error| after_destroying(destroyed.iter().map(String::as_str), &error))?;
        Ok(Revoked { made, destroyed })
    }

    /// Returns the names of the keys that [`revoke`](Self::revoke) would destroy. It changes nothing.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if the ring has no key or lacks one of the `kid`s, and `usage` if
    /// the list of `kid`s is empty. Returns the store's own error if it cannot be listed.
    pub fn revoke_dry_run(&self, revocation: &Revocation) -> Result<Vec<String>, Error> {
        let members = self.members(&self.view.look(&self.view.take_turn())?, revocation)?;
        Ok(members.iter().filter(|it| it.is_revoked).map(|it| it.entry.name().into()).collect())
    }

    /// Every key of the ring, readable or not, in the order in which they sign.
    fn members(&self, snapshot: &Snapshot, revocation: &Revocation) -> Result<Vec<Member>, Error> {
        let usable = snapshot.schedule.keys().iter().map(|key| (key.entry(), Some(key)));
        let all = usable.chain(snapshot.unusable.iter().map(|it| (&it.entry, it.key.as_ref())));
        let member = |(entry, key): (&Entry, Option<&RingKey>)| Member {
            entry: entry.clone(),
            slot: Slot::parse(self.view.store.ring_name(), entry.name()).and_then(Result::ok),
            key: key.cloned(),
            is_revoked: revocation.key_ids.is_none(),
        };
        let mut members: Vec<Member> = all.map(member).collect();
        members.sort_by_key(Member::time);
        if members.is_empty() {
            let error = self.no_key(snapshot);
            return Err(Error::new(error.code(), error.message())
                .with_help("nothing was revoked; check the ring's name and where it is kept"));
        }
        if revocation.key_ids.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::new(ErrorCode::Usage, "no `kid` was given to revoke"));
        }
        for key_id in revocation.key_ids.iter().flatten() {
            let keys = members.iter().filter_map(|it| it.key.clone());
            let named: Vec<_> = keys.filter(|key| key.key_id() == Some(key_id)).collect();
            if named.is_empty() {
                return Err(unknown(key_id, snapshot));
            }
            for member in &mut members {
                member.is_revoked |= named.iter().any(|key| member.holds(key));
            }
        }
        Ok(members)
    }

    /// Makes a key for `gap`, at the first of `times` whose name is free.
    fn fill(
        &self,
        gap: &Gap,
        times: impl IntoIterator<Item = i64>,
        turn: &MutexGuard<'_, ()>,
    ) -> Result<RingKey, Error> {
        let (store, mut name) = (&self.view.store, String::new());
        for time in times {
            name =
                Slot::new(NumericDate::from_unix(time), gap.algorithm)?.name(store.ring_name())?;
            if store.generate(&name, gap.algorithm, gap.size)? {
                let snapshot = self.view.look(turn)?;
                if let Some(it) = snapshot.unusable.iter().find(|it| it.entry.name() == name) {
                    return Err(it.error.clone());
                }
                let key = snapshot.schedule.keys().iter().find(|key| key.name() == name);
                return key.cloned().ok_or_else(|| not_stored(&name));
            }
        }
        Err(not_stored(&name))
    }
}

struct Member {
    entry: Entry,
    /// `None` if the name has an impossible time or an unknown algorithm.
    slot: Option<Slot>,
    /// `None` if it cannot be read.
    key: Option<RingKey>,
    is_revoked: bool,
}

impl Member {
    fn time(&self) -> Option<i64> {
        self.slot.map(|slot| slot.signs_from.as_unix())
    }

    fn holds(&self, other: &RingKey) -> bool {
        self.key.as_ref().is_some_and(|key| key.is_same_key(&other.public_key()))
    }
}

/// A stretch of the schedule that loses its signer. All times are Unix seconds.
struct Gap {
    algorithm: Algorithm,
    size: RsaSize,
    now: i64,
    /// The time of the revoked key that is replaced.
    revoked_from: i64,
    /// The times of the nearest keys that stay.
    after: Option<i64>,
    before: Option<i64>,
    taken: Vec<i64>,
}

impl Gap {
    /// The times for the new key, best first.
    ///
    /// If an older key stays, the new one takes the revoked key's place in the schedule. Dated now,
    /// it would let that retired key sign again on every instance whose clock is slower.
    fn times(&self) -> Vec<i64> {
        let best = self.after.map_or(self.now.max(0), |_| self.revoked_from);
        let near = (0..=i64::from(SECONDS_TRIED)).flat_map(|by| [best + by, best - by]);
        let mut times: Vec<i64> = near
            .filter(|time| *time >= 0 && Some(*time) > self.after && !self.taken.contains(time))
            .collect();
        times.dedup();
        times.sort_by_key(|time| (self.is_late(*time), self.before.is_some_and(|it| *time >= it)));
        times
    }

    /// Whether a retired key would sign until `time` has come.
    fn is_late(&self, time: i64) -> bool {
        self.after.is_some() && time > self.now.max(self.revoked_from)
    }
}

/// Finds where a replacement is needed: for the signing key, and for any key that might be signing
/// if this clock is wrong. If the clock is behind every key, any key might be signing.
fn gaps(members: &[Member], now: NumericDate) -> Vec<Gap> {
    // Bounded, so that sums of times cannot overflow.
    let now = now.as_unix().clamp(-1, i64::MAX / 2);
    let dated: Vec<&Member> = members.iter().filter(|it| it.slot.is_some()).collect();
    let taken: Vec<i64> = dated.iter().filter_map(|it| it.time()).collect();
    let first = taken.first().copied().unwrap_or(now);
    let signer = taken.partition_point(|time| *time <= now.max(first)).saturating_sub(1);
    let gap = |at: usize| {
        let mut below = dated.iter().take(at).rev().filter(|it| !it.is_revoked);
        let mut above = dated.iter().skip(at).filter(|it| !it.is_revoked);
        let algorithm =
            dated.get(at).and_then(|it| it.slot).map_or(Algorithm::Es256, |it| it.algorithm);
        let alike = dated.iter().rev().filter_map(|it| it.key.as_ref());
        let mut alike = dated.get(at).and_then(|it| it.key.as_ref()).into_iter().chain(alike);
        Gap {
            algorithm,
            size: alike.find(|key| key.algorithm() == algorithm).map(rsa_size).unwrap_or_default(),
            now,
            revoked_from: taken.get(at).copied().unwrap_or(now),
            after: below.next().and_then(|it| it.time()),
            before: above.next().and_then(|it| it.time()),
            taken: taken.clone(),
        }
    };
    if dated.is_empty() {
        return vec![gap(0)];
    }
    let is_near = |at: usize| {
        let has_begun = taken[at] <= now + CLOCK_SKEW;
        now < first || (has_begun && taken.get(at + 1).is_none_or(|end| *end > now - CLOCK_SKEW))
    };
    let would_revive = |at: usize| at > 0 && !dated[at - 1].is_revoked;
    let may_sign = |at: &usize| *at == signer || (is_near(*at) && would_revive(*at));
    (0..dated.len()).filter(|at| dated[*at].is_revoked).filter(may_sign).map(gap).collect()
}

/// The names under which the store still has a revoked key.
fn remains(revoked: &[&Member], after: &Snapshot) -> Vec<String> {
    let is_copy = |key: &&RingKey| revoked.iter().any(|it| it.holds(key));
    let copies = after.schedule.keys().iter().filter(is_copy).map(RingKey::name);
    let entries = after.schedule.keys().iter().map(RingKey::entry);
    let entries = entries.chain(after.unusable.iter().map(|it| &it.entry));
    let kept = entries.filter(|entry| revoked.iter().any(|it| it.entry == **entry));
    let mut names: Vec<String> = copies.chain(kept.map(Entry::name)).map(String::from).collect();
    names.sort();
    names.dedup();
    names
}

fn check_gone(remains: &[String], failure: Option<Error>) -> Result<(), Error> {
    let names: Vec<String> = remains.iter().map(|name| Quoted::whole(name).to_string()).collect();
    let problem = format!("the store still has the revoked key {}", names.join(" and "));
    match failure {
        None if remains.is_empty() => Ok(()),
        None => Err(Error::new(ErrorCode::Key, problem)),
        Some(cause) if remains.is_empty() => Err(cause),
        Some(cause) => {
            Err(Error::new(cause.code(), format_args!("{problem}: {}", cause.message()))
                .with_help("remove the cause and revoke again, or delete that key by hand"))
        }
    }
}

fn unknown(key_id: &str, snapshot: &Snapshot) -> Error {
    let key_id = Quoted::new(key_id);
    let message = format!("no key of the ring has the `kid` {key_id}, so nothing was revoked");
    Error::new(ErrorCode::KeyNotFound, message).with_help(match snapshot.unusable.first() {
        Some(it) => format!(
            "it may be the `kid` of a key that cannot be read, so revoke all keys: {}",
            it.error.message()
        ),
        None => "check its spelling; if an earlier revocation destroyed it, leave it out".into(),
    })
}
