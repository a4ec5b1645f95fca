use std::{
    collections::HashSet,
    fs,
    path::Path,
    sync::{Arc, atomic::Ordering::SeqCst},
};

use jose_backend_aws_lc::Backend;
use jose_core::{Claims, Error};
use jose_keyring::{Directory, Revocation, Ring, RingKey, Rotation, State};
use jose_tests::{assert_fails, code, lenient, properties};
use proptest::{collection::vec, sample::select};
use tempfile::TempDir;

use crate::rings::{Clock, Control, DAY, Fragile, files, seconds, signing_kid};

fn kid(key: &RingKey) -> String {
    key.key_id().unwrap().into()
}

/// A ring whose keys are retired, signing and announced, and their `kid`s.
fn three_keys(dir: &Path, clock: &Clock) -> (Ring, [String; 3]) {
    let ring = clock.open(dir).unwrap();
    let kids = [10, 20, 30].map(|day| {
        clock.set(day * DAY);
        kid(&ring.rotate(&Rotation::new()).unwrap().unwrap())
    });
    (ring, kids)
}

fn fragile(dir: &Path, clock: &Clock, control: Control) -> Result<Ring, Error> {
    let store = Fragile(Directory::new(dir, Backend), Arc::new(control));
    Ring::open_with(store, &clock.options().allow_unreadable_keys())
}

#[test]
fn revoked_keys_are_gone_and_retired_ones_stay_retired_under_any_clock_and_any_crash() {
    let jump = select(vec![0, 0, 1, 2, 30, DAY, 40 * DAY, -1, -30, -DAY, -400 * DAY]);
    let step = (jump, 0..5_u8, select(vec![0, 1, 2, DAY]), 1..64_usize, 0..14_usize);
    properties::check(80, vec(step, 1..20), |steps| {
        let (dir, clock, mut now) = (TempDir::new().unwrap(), Clock::default(), 9000 * DAY);
        clock.set(now);
        let running = clock.open(dir.path()).unwrap();
        running.rotate(&Rotation::new()).unwrap();
        let mut revoked = HashSet::new();
        for (jump, action, period, chosen, crash_at) in steps {
            now += jump;
            clock.set(now);
            let before = running.keys();
            if action < 2 {
                let is_behind = now + DAY < before[0].0.signs_from().as_unix();
                let made = running.rotate(&Rotation::new().announce(seconds(period)));
                assert_eq!(made.is_err(), is_behind);
            } else if action == 2 {
                running.prune(seconds(period)).unwrap();
            } else {
                let is_chosen = |at: usize| action == 3 || chosen >> (at % 6) & 1 == 1;
                let targets = before.iter().enumerate().filter(|(at, _)| is_chosen(*at));
                let targets: Vec<String> = targets.map(|(_, (key, _))| kid(key)).collect();
                let revoke = |crash_at: usize| {
                    let control = Control::default();
                    control.crash_at.store(crash_at, SeqCst);
                    let ring = fragile(dir.path(), &clock, control)?;
                    running.refresh().unwrap();
                    let left: Vec<_> = targets
                        .iter()
                        .filter(|it| running.jwks().unwrap().get(it).is_ok())
                        .collect();
                    match (action, left.is_empty()) {
                        (3, _) => ring.revoke(&Revocation::all()).map(drop),
                        (_, true) => Ok(()),
                        (_, false) => ring.revoke(&Revocation::key_ids(left)).map(drop),
                    }
                };
                let has_crashed = revoke(crash_at).is_err();
                if has_crashed {
                    signing_kid(&clock.open(dir.path()).unwrap());
                    revoke(0).unwrap();
                }
                running.refresh().unwrap();
                let signer = signing_kid(&running);
                let state = before.iter().find(|(key, _)| kid(key) == signer).map(|it| it.1);
                // Keys a second apart leave no free time for a replacement until the old key is gone.
                let is_crowded = before
                    .windows(2)
                    .any(|it| it[1].0.signs_from().as_unix() - it[0].0.signs_from().as_unix() < 2);
                if !(has_crashed && is_crowded) {
                    assert!(matches!(state, None | Some(State::Signing)), "{state:?} signs");
                }
                revoked.extend(targets);
            }
            assert!(!revoked.contains(&signing_kid(&running)));
            assert!(running.keys().iter().all(|(key, _)| !revoked.contains(&kid(key))));
        }
    });
}

#[test]
fn the_replacement_signs_on_instances_whose_clocks_differ() {
    for revoker in [30 * DAY, 21 * DAY, 21 * DAY - 3600, 31 * DAY + 3600, 0] {
        let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
        let (ring, [retired, stolen, announced]) = three_keys(dir.path(), &clock);
        clock.set(revoker);
        let done = ring.revoke(&Revocation::key_ids([stolen])).unwrap();
        assert_eq!(done.destroyed, ["jwt-19700122T000000Z-ES256"]);
        let signers = [15, 22, 30, 40].map(|day| {
            clock.set(day * DAY);
            signing_kid(&ring)
        });
        assert_eq!(signers, [retired, kid(&done.made[0]), kid(&done.made[0]), announced]);
    }
}

#[test]
fn a_key_that_does_not_sign_is_not_replaced_and_a_copy_goes_with_its_original() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let (ring, [retired, signing, announced]) = three_keys(dir.path(), &clock);
    let copy = dir.path().join("jwt-19800101T000000Z-ES256");
    fs::copy(dir.path().join(&files(dir.path())[0]), copy).unwrap();
    let unknown = Revocation::key_ids([&retired, "mistyped"]);
    assert_fails(ring.revoke(&unknown), "key_not_found", "nothing was revoked");
    let both = Revocation::key_ids([retired, announced]);
    assert_eq!(ring.revoke_dry_run(&both).unwrap().len(), 3);
    assert_eq!(files(dir.path()).len(), 4);
    assert!(ring.revoke(&both).unwrap().made.is_empty());
    assert_eq!((signing_kid(&ring), files(dir.path()).len()), (signing, 1));
}

#[test]
fn revoking_starts_no_ring_and_fails_if_a_key_stays() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let empty = clock.open(&dir.path().join("typo")).unwrap();
    assert_eq!(code(empty.revoke(&Revocation::all())), "key_not_found");
    assert!(files(dir.path()).is_empty());

    three_keys(dir.path(), &clock);
    let control = Control::default();
    control.keeps_keys.store(true, SeqCst);
    let ring = fragile(dir.path(), &clock, control).unwrap();
    assert_fails(ring.revoke(&Revocation::all()), "key", "still has the revoked key");
}

#[test]
fn an_unreadable_key_stops_neither_a_revocation_nor_its_effect() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let (running, [retired, stolen, _]) = three_keys(dir.path(), &clock);
    let (keys, token) = (running.verifier(Backend), running.sign(&Claims::new()).unwrap());
    let verdict = |token: &str| code(jose_core::verify::<Claims>(token, &keys, &lenient()));
    assert_eq!(verdict(&token), "ok");

    let done = clock.open(dir.path()).unwrap().revoke(&Revocation::key_ids([&stolen])).unwrap();
    let name = done.made[0].name();
    fs::write(dir.path().join(name), "").unwrap();
    for _ in 0..2 {
        assert_fails(running.refresh(), "key", name);
        assert_fails(running.sign(&Claims::new()), "key", name);
    }
    let published = running.jwks().unwrap();
    assert!(published.get(&stolen).is_err() && published.get(&retired).is_ok());
    assert_eq!(verdict(&token), "unknown_key");

    let damaged = fragile(dir.path(), &clock, Control::default()).unwrap();
    assert_eq!(damaged.revoke(&Revocation::all()).unwrap().destroyed.len(), 3);
    clock.set(31 * DAY);
    running.refresh().unwrap();
    assert_eq!(verdict(&running.sign(&Claims::new()).unwrap()), "ok");
    let health = running.health();
    assert!(health.last_error.is_none() && health.last_success.unwrap().as_unix() == 31 * DAY);
}

#[test]
#[cfg(unix)]
fn a_new_key_is_readable_by_the_group_only_if_the_newest_one_is() {
    use std::os::unix::fs::PermissionsExt;

    for (old, new) in [(0o600, 0o600), (0o640, 0o640), (0o644, 0o600)] {
        let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
        let ring = clock.open(dir.path()).unwrap();
        let path = |key: &RingKey| dir.path().join(key.name());
        let first = ring.rotate(&Rotation::new()).unwrap().unwrap();
        fs::set_permissions(path(&first), fs::Permissions::from_mode(old)).unwrap();
        let made = ring.revoke(&Revocation::all()).unwrap().made;
        assert_eq!(path(&made[0]).metadata().unwrap().permissions().mode() & 0o777, new);
    }
}
