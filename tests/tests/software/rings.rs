use std::{
    collections::HashMap,
    fs,
    path::Path,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm, Claims, Error, ErrorCode, NumericDate, Token};
use jose_keyring::{Directory, Entry, KeyPair, Options, Ring, Rotation, State, Store};
use jose_keys::{KeySet, PrivateKey, RsaSize, backend::PublicParts};
use jose_tests::{assert_fails, code, process::wait_until, properties};
use proptest::collection::vec;
use tempfile::TempDir;

pub(crate) const DAY: i64 = 86_400;

#[derive(Clone, Default)]
pub(crate) struct Clock(Arc<AtomicI64>);

impl Clock {
    pub(crate) fn set(&self, now: i64) {
        self.0.store(now, SeqCst);
    }

    pub(crate) fn options(&self) -> Options {
        let time = self.0.clone();
        Options::new().clock(move || NumericDate::from_unix(time.load(SeqCst)))
    }

    pub(crate) fn open(&self, dir: &Path) -> Result<Ring, Error> {
        Ring::open_with(Directory::new(dir, Backend), &self.options())
    }
}

pub(crate) fn seconds(count: i64) -> Duration {
    Duration::from_secs(count as u64)
}

pub(crate) fn files(dir: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(dir)
        .unwrap()
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// Signs, holds the token to the ring's own set, and returns its `kid`.
pub(crate) fn signing_kid(ring: &Ring) -> String {
    let (text, keys) =
        (ring.sign(&Claims::new()).unwrap(), KeySet::new(&ring.jwks().unwrap(), &Backend));
    Token::parse(&text).unwrap().verify(&keys).unwrap().header().key_id().unwrap().into()
}

#[test]
fn a_key_is_published_for_announce_before_its_tokens_and_for_keep_after() {
    let step = (0..40_i64, 0..3_usize, 0..4_u8, proptest::option::of(1..90_i64), 0..50_i64);
    properties::check(60, (0..60_i64, vec(step, 1..40)), |(keep, steps)| {
        let (dir, clock, mut now) = (TempDir::new().unwrap(), Clock::default(), 1000);
        let rings = [(); 3].map(|()| clock.open(dir.path()).unwrap());
        let (mut promised, mut last_token) = (HashMap::new(), HashMap::new());
        for (wait, instance, action, every, announce) in steps {
            now += wait;
            clock.set(now);
            let ring = &rings[instance];
            if action == 0 {
                ring.prune(seconds(keep)).unwrap();
            } else if action == 1 || promised.is_empty() {
                let rotation =
                    every.map(seconds).into_iter().fold(Rotation::new(), Rotation::every);
                let earliest = if promised.is_empty() { now } else { now + announce };
                let made = ring.rotate(&rotation.announce(seconds(announce))).unwrap();
                promised.extend(made.map(|key| (key.key_id().unwrap().to_owned(), earliest)));
            }
            ring.refresh().unwrap();
            let Ok(published) = ring.jwks() else { continue };
            let kid = signing_kid(ring);
            assert!(now >= promised[&kid], "it signs {} s early", promised[&kid] - now);
            last_token.insert(kid, now);
            for (kid, last) in &last_token {
                assert!(
                    now - last > keep || published.get(kid).is_ok(),
                    "gone after {} s",
                    now - last
                );
            }
        }
    });
}

/// The files are written by hand: this is stored data.
#[test]
fn format_1_opens_and_nothing_else_in_the_directory_is_touched() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    // RFC 8037 §A.1, and its thumbprint from §A.3.
    let jwk = r#"{"kty":"OKP","crv":"Ed25519","d":"nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}"#;
    let others = [
        ".draft-abc123",
        "jwt-2-20200101T000000Z-EdDSA",
        "jwt-20200101T000000Z-EdDSA-old",
        "jwt-20200101T000000Z-EdDSA.bak",
        "jwt-20200101T000000Z-x-20200101T000000Z-EdDSA",
        "jwt-20200101T000000Z-EdDSAold",
        "jwt-notes",
        "jwt2-20200101T000000Z-EdDSA",
    ];
    others.iter().for_each(|name| fs::write(dir.path().join(name), "other").unwrap());
    fs::write(dir.path().join("jwt-20270101T000000Z-EdDSA"), jwk).unwrap();
    let ring = clock.open(dir.path()).unwrap();
    assert_eq!(signing_kid(&ring), "kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k");
    assert_eq!(ring.signer().unwrap().signs_from().as_unix(), 1_798_761_600);

    // A clock that is behind must not put the new key in front.
    assert_fails(ring.rotate(&Rotation::new()), "usage", "more than a day behind");
    clock.set(1_798_761_600 - DAY);
    let near_misses = ["EdDSA-old", "EdDSA.bak", "EdDSAold"];
    assert_eq!(ring.health().ignored, near_misses.map(|end| format!("jwt-20200101T000000Z-{end}")));
    let made = ring.rotate(&Rotation::new()).unwrap().unwrap();
    assert_eq!((made.name(), ring.keys()[1].1), ("jwt-20270102T000000Z-EdDSA", State::Announced));
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&fs::metadata(dir.path().join(made.name())).unwrap())
            & 0o777,
        0o600
    );

    clock.set(i64::MAX);
    assert_eq!([(); 2].map(|()| ring.prune(Duration::ZERO).unwrap().len()), [1, 0]);
    assert_fails(ring.rotate(&Rotation::new()), "usage", "9999");
    assert_eq!(signing_kid(&ring), made.key_id().unwrap());
    assert_eq!(files(dir.path()).len(), others.len() + 1);
    assert!(others.iter().all(|name| fs::read(dir.path().join(name)).unwrap() == b"other"));
}

#[test]
fn a_key_that_cannot_be_read_is_named_and_a_running_ring_keeps_what_it_has() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let running = clock.open(dir.path()).unwrap();
    assert_eq!([code(running.sign(&Claims::new())), code(running.jwks())], ["key_not_found"; 2]);
    let first = running.rotate(&Rotation::new()).unwrap().unwrap();
    let jwk = |key: PrivateKey| key.to_private_jwk().expose().to_vec();
    let fresh = || PrivateKey::generate(Algorithm::Es256).unwrap();
    for (name, content, expected) in [
        ("jwt-19700102T000000Z-ES256", jwk(fresh())[..50].to_vec(), "key"),
        ("jwt-19700102T000000Z-ES256", fresh().public_key().to_jwk().into(), "key"),
        ("jwt-19700102T000000Z-ES384", jwk(fresh()), "key"),
        ("jwt-19700230T000000Z-ES256", jwk(fresh()), "key"),
        ("jwt-19700102T000000Z-Ed448", jwk(fresh()), "unsupported"),
        (
            "jwt-19700102T000000Z-ES256",
            jwk(fresh().with_key_id(first.key_id().unwrap())),
            "ambiguous_key",
        ),
    ] {
        fs::write(dir.path().join(name), content).unwrap();
        clock.set(9 * DAY);
        assert_fails(clock.open(dir.path()), expected, name);
        assert_fails(running.prune(Duration::ZERO), expected, name);
        assert_eq!(signing_kid(&running), first.key_id().unwrap());
        assert!(running.health().last_error.unwrap().message().contains(name));
        fs::remove_file(dir.path().join(name)).unwrap();
    }
    drop(dir);
    assert_fails(running.rotate(&Rotation::new()), "key_not_found", "vanished");
    assert_eq!([code(running.sign(&Claims::new())), code(running.jwks())], ["key_not_found"; 2]);
}

#[test]
fn a_repeated_rotation_makes_one_key_and_an_urgent_one_always_makes_its_own() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let (ring, urgent) =
        (clock.open(&dir.path().join("new")).unwrap(), Rotation::new().announce(Duration::ZERO));
    let made = [&Rotation::new(), &Rotation::new(), &Rotation::new(), &urgent]
        .map(|rotation| ring.rotate(rotation).unwrap().map(|key| key.signs_from().as_unix()));
    assert_eq!(made, [Some(0), Some(DAY), None, Some(1)]);
    clock.set(1);
    let states: Vec<State> = ring.keys().iter().map(|(_, state)| *state).collect();
    assert_eq!(states, [State::Retired, State::Signing, State::Announced]);
}

#[test]
fn an_urgent_rotation_makes_a_key_under_a_clock_that_is_behind_the_first() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let ring = clock.open(dir.path()).unwrap();
    clock.set(30);
    ring.rotate(&Rotation::new()).unwrap();
    clock.set(0);
    let made = ring.rotate(&Rotation::new().announce(Duration::ZERO)).unwrap();
    assert_eq!(made.unwrap().signs_from().as_unix(), 31);
}

#[test]
fn an_imported_key_is_announced_like_any_other() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let ring = clock.open(dir.path()).unwrap();
    let first = ring.rotate(&Rotation::new()).unwrap().unwrap();
    let announced = ring.rotate(&Rotation::new()).unwrap().unwrap();
    let key = PrivateKey::generate(Algorithm::Es256).unwrap().with_key_id("own");
    let imported = ring.import(&key, &Rotation::new()).unwrap();
    assert!(imported.signs_from() > announced.signs_from());
    assert_eq!(signing_kid(&ring), first.key_id().unwrap());
    assert_fails(ring.import(&key, &Rotation::new()), "key", "already has");
    clock.set(2 * DAY);
    assert_eq!(signing_kid(&clock.open(dir.path()).unwrap()), "own");
}

#[test]
fn a_prune_that_fails_halfway_names_what_it_destroyed() {
    let (dir, clock, control) =
        (TempDir::new().unwrap(), Clock::default(), Arc::<Control>::default());
    let store = Fragile(Directory::new(dir.path(), Backend), control.clone());
    let ring = Ring::open_with(store, &clock.options()).unwrap();
    for day in 1..4 {
        ring.rotate(&Rotation::new()).unwrap();
        clock.set(9 * day * DAY);
    }
    assert_eq!(ring.prune_dry_run(Duration::ZERO).unwrap().len(), 2);
    control.crash_at.store(control.calls.load(SeqCst) + 3, SeqCst);
    assert_fails(ring.prune(Duration::ZERO), "io", r#"destroyed: "jwt-19700101T000000Z-ES256""#);
    assert_eq!(files(dir.path()).len(), 2);
}

#[test]
fn an_rsa_ring_keeps_its_size() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let ring = clock.open(dir.path()).unwrap();
    ring.rotate(&Rotation::new().algorithm(Algorithm::Ps256).rsa_size(RsaSize::Bits3072)).unwrap();
    let next = ring.rotate(&Rotation::new()).unwrap().unwrap();
    assert!(matches!(next.public_key().parts(), PublicParts::Rsa { n, .. } if n.len() == 384));
    assert_eq!(next.algorithm(), Algorithm::Ps256);
}

#[test]
fn equal_times_are_settled_by_kid() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    for (algorithm, kid) in
        [(Algorithm::EdDsa, "b"), (Algorithm::Es256, "c"), (Algorithm::Es384, "a")]
    {
        let key = PrivateKey::generate(algorithm).unwrap().with_key_id(kid);
        fs::write(
            dir.path().join(format!("jwt-19700102T000000Z-{algorithm}")),
            key.to_private_jwk().expose(),
        )
        .unwrap();
    }
    for now in [0, 2 * DAY] {
        clock.set(now);
        assert_eq!(signing_kid(&clock.open(dir.path()).unwrap()), "c");
    }
}

/// A directory that can be made to hang in a listing, or to stop for good after some calls.
pub(crate) struct Fragile(pub(crate) Directory, pub(crate) Arc<Control>);

#[derive(Default)]
pub(crate) struct Control {
    gate: Mutex<()>,
    calls: AtomicUsize,
    pub(crate) crash_at: AtomicUsize,
    /// Whether deleting reports success and does nothing.
    pub(crate) keeps_keys: AtomicBool,
    /// How many more listings give each key an id that it never has.
    torn: AtomicUsize,
}

impl Fragile {
    fn step(&self) -> Result<&Directory, Error> {
        let call = self.1.calls.fetch_add(1, SeqCst) + 1;
        drop(self.1.gate.lock());
        match (1..=call).contains(&self.1.crash_at.load(SeqCst)) {
            true => Err(Error::new(ErrorCode::Io, "crashed")),
            false => Ok(&self.0),
        }
    }
}

impl Store for Fragile {
    fn ring_name(&self) -> &str {
        self.0.ring_name()
    }

    fn list(&self) -> Result<Vec<Entry>, Error> {
        let entries = self.step()?.list()?;
        Ok(match self.1.torn.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)) {
            Ok(left) => {
                entries.iter().map(|it| Entry::new(it.name(), format!("torn {left}"))).collect()
            }
            Err(_) => entries,
        })
    }

    fn prepare(&self, entry: &Entry, algorithm: Algorithm) -> Result<KeyPair, Error> {
        match entry.id().starts_with(b"torn") {
            true => Err(Error::new(ErrorCode::KeyNotFound, "no key has that id")),
            false => self.step()?.prepare(entry, algorithm),
        }
    }

    fn generate(&self, name: &str, algorithm: Algorithm, size: RsaSize) -> Result<bool, Error> {
        self.step()?.generate(name, algorithm, size)
    }

    fn delete(&self, entry: &Entry) -> Result<(), Error> {
        if self.1.keeps_keys.load(SeqCst) { Ok(()) } else { self.step()?.delete(entry) }
    }
}

#[test]
fn a_stop_at_any_step_leaves_a_ring_that_signs_and_the_work_can_be_repeated() {
    let upkeep = |ring: Ring| {
        ring.rotate(&Rotation::new().every(seconds(DAY)))?;
        ring.prune(seconds(DAY)).map(drop)
    };
    for crash_at in 1.. {
        let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
        for day in [0, 1, 2, 9] {
            clock.set(day * DAY);
            (day < 9).then(|| clock.open(dir.path()).unwrap().rotate(&Rotation::new()).unwrap());
        }
        let before = signing_kid(&clock.open(dir.path()).unwrap());
        let control = Arc::new(Control { crash_at: crash_at.into(), ..Control::default() });
        let outcome = Ring::open_with(
            Fragile(Directory::new(dir.path(), Backend), control),
            &clock.options(),
        )
        .and_then(upkeep);
        assert_eq!(signing_kid(&clock.open(dir.path()).unwrap()), before);
        upkeep(clock.open(dir.path()).unwrap()).unwrap();
        assert_eq!(files(dir.path()), ["jwt-19700104T000000Z-ES256", "jwt-19700111T000000Z-ES256"]);
        if outcome.is_ok() {
            return assert!(crash_at > 10);
        }
    }
}

#[test]
fn a_key_that_was_listed_while_being_written_is_looked_up_again() {
    let (dir, clock) = (TempDir::new().unwrap(), Clock::default());
    let key = clock.open(dir.path()).unwrap().rotate(&Rotation::new()).unwrap().unwrap();
    let open = |torn: usize| {
        let control = Arc::new(Control { torn: torn.into(), ..Control::default() });
        Ring::open_with(Fragile(Directory::new(dir.path(), Backend), control), &clock.options())
    };
    assert_eq!(open(1).unwrap().signer().unwrap().key_id(), key.key_id());
    assert!(open(usize::MAX).unwrap_err().message().contains(key.name()));
}

#[tokio::test]
async fn other_processes_keys_arrive_and_no_signature_waits_for_a_listing() {
    let (dir, clock, control) =
        (TempDir::new().unwrap(), Clock::default(), Arc::<Control>::default());
    let store = Fragile(Directory::new(dir.path(), Backend), control.clone());
    let ring = Ring::open_with(store, &clock.options().refresh_interval(Duration::from_millis(10)))
        .unwrap();
    clock.open(dir.path()).unwrap().rotate(&Rotation::new()).unwrap();
    wait_until("the key arrives", || ring.signer().is_ok());
    ring.sign_async(&Claims::new()).await.unwrap();

    let closed = control.gate.lock().unwrap();
    let hanging = ring.clone();
    let refresh = std::thread::spawn(move || hanging.refresh());
    std::thread::sleep(Duration::from_millis(50));
    signing_kid(&ring);
    assert!(!refresh.is_finished());
    drop(closed);
    refresh.join().unwrap().unwrap();

    drop(ring);
    wait_until("the ring's thread lets go of the store", || Arc::strong_count(&control) == 1);
}
