use std::{
    fs::{self, File},
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    thread,
};

use cryptoki::object::ObjectClass;
use cryptoki_sys::*;
use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::{Algorithm::*, Signer, Verifier};
use jose_keys::Key;
use jose_tests::{
    assert_fails, code,
    process::wait_until,
    rig::{self, Network, PIN, Proxy, SoftHsm, isolated},
};

use crate::{in_threads, proxied, resumes, sign};

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_cheapest_step_is_taken_once_for_all_threads() {
    isolated(|| {
        let log = rig::dir().join("log");
        tracing_subscriber::fmt()
            .with_writer(File::create(&log).unwrap())
            .with_max_level(tracing::Level::TRACE)
            .init();
        let (proxy, key) = proxied(&Options::new());
        let cost = |fault: &dyn Fn()| {
            sign(&key).unwrap();
            fault();
            proxy
                .count(["C_Login", "C_GetSlotList", "C_Finalize"], || {
                    in_threads(8, || sign(&key).unwrap())
                })
                .map(|calls| calls.min(9))
        };
        for rv in [
            CKR_OBJECT_HANDLE_INVALID,
            CKR_HOST_MEMORY,
            CKR_USER_NOT_LOGGED_IN,
            CKR_SESSION_HANDLE_INVALID,
        ] {
            assert_eq!(
                cost(&|| proxy.fail("C_SignInit", rv, 1)),
                [u64::from(rv == CKR_USER_NOT_LOGGED_IN), 0, 0]
            );
        }
        assert_eq!(cost(&|| proxy.on("logout")), [1, 0, 0]);
        assert_eq!(cost(&|| proxy.on("expire")), [1, 2, 0]);
        assert_eq!(
            cost(&|| [true, false].iter().for_each(|down| proxy.set("down", *down))),
            [1, 3, 1]
        );
        assert_eq!(
            [key.counters().recoveries, key.counters().restarts, key.counters().logins],
            [7, 1, 4]
        );

        let log = fs::read_to_string(log).unwrap();
        assert!(
            log.contains("logged in") && log.contains("step=Restart") && !log.contains(PIN),
            "{log}"
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn an_outage_is_unavailable_with_back_off_and_never_a_bad_signature() {
    isolated(|| {
        let (proxy, key) = proxied(&Options::new());
        let pairs = [proxy.pair(key.clone()), proxy.pair(proxy.generate("s", Hs256))];
        let signatures = pairs.each_ref().map(|pair| pair.signer.sign(b"m").unwrap());
        proxy.on("removed");
        let [scans] = proxy.count(["C_GetSlotList"], || {
            (0..500).for_each(|_| assert_eq!(code(sign(&key)), "unavailable"))
        });
        assert!(scans < 50, "{scans}");
        for (pair, signature) in pairs.iter().zip(&signatures) {
            assert_eq!(code(pair.verifier.verify(b"m", signature.as_bytes())), "unavailable");
        }
        proxy.off("removed");
        resumes(&key);
        pairs.iter().zip(&signatures).for_each(|(pair, signature)| {
            pair.verifier.verify(b"m", signature.as_bytes()).unwrap()
        });
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn another_key_under_the_same_name_never_signs() {
    isolated(|| {
        let (proxy, _held) = proxied(&Options::new());
        for (id, algorithm, keeps_public) in [
            (1, Es256, true),
            (2, Es256, false),
            (3, EdDsa, false),
            (4, Hs256, false),
            (5, Rs256, true),
        ] {
            let (label, class) = (
                format!("key{id}"),
                if algorithm == Hs256 { ObjectClass::SECRET_KEY } else { ObjectClass::PRIVATE_KEY },
            );
            let uri = proxy.uri(&format!("object={label};id=%0{id}"));
            let put = || {
                SigningKey::import(
                    &uri,
                    &Key::generate(algorithm).unwrap(),
                    algorithm,
                    &Options::new(),
                )
                .unwrap();
                let key_with_public = SigningKey::open(&uri).unwrap();
                if algorithm != Hs256 {
                    proxy.behind.admin().destroy(ObjectClass::PUBLIC_KEY, &label);
                }
                if keeps_public { key_with_public } else { SigningKey::open(&uri).unwrap() }
            };
            let key = put();
            proxy.on("expire");
            key.sign(b"m").unwrap();

            proxy.behind.admin().destroy(class, &label);
            assert_fails(key.sign(b"m"), "key_not_found", "no longer");
            put();
            in_threads(4, || assert_fails(key.sign(b"m"), "key", "replaced"));
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_restart_gives_old_numbers_to_other_keys_and_no_harm_comes() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let keys = ["a", "b", "c"].map(|label| proxy.generate(label, Es256));
        for first in 0..3 {
            [true, false].iter().for_each(|down| proxy.set("down", *down));
            (0..3).for_each(|at| resumes(&keys[(first + at) % 3]));
        }
        assert_eq!(keys[0].counters().restarts, 3);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_missing_token_does_not_restart_a_module_that_serves_another() {
    isolated(|| {
        let (proxy, key) = proxied(&Options::new());
        assert_eq!(
            code(SigningKey::open(&proxy.uri("object=k").replace("token=test", "token=absent"))),
            "key_not_found"
        );
        sign(&key).unwrap();
        // Nor while that one is busy, or refuses one request.
        proxy.behind.admin().generate(
            "strict",
            &[1],
            &[cryptoki::object::Attribute::AlwaysAuthenticate(true)],
        );
        let strict = SigningKey::open(&proxy.uri("object=strict")).unwrap();
        proxy.on("frozen");
        thread::scope(|scope| {
            scope.spawn(|| sign(&strict).unwrap());
            wait_until("a call is stuck", || proxy.get("stuck") == 1);
            let outcome = code(SigningKey::open(
                &proxy.uri("object=k").replace("token=test", "token=absent"),
            ));
            proxy.off("frozen");
            assert_eq!(outcome, "key_not_found");
        });
        proxy.fail("C_Sign", CKR_DATA_INVALID, 9);
        assert_eq!((code(sign(&key)), proxy.get("C_Finalize")), ("unavailable", 0));
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_network_hsm_may_be_down_at_first_and_restart_under_load() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let public = hsm.generate("k", Es256).public_key().unwrap();
        let mut network = Network::new(hsm);
        let uri = network.token.uri("object=k");
        assert_eq!(code(SigningKey::open(&uri)), "unavailable");
        let key = SigningKey::open_lazily(&uri, Es256, &Options::new().public_key(public)).unwrap();

        let (done, signed, failed) =
            (AtomicBool::new(false), AtomicUsize::new(0), AtomicUsize::new(0));
        let load = || {
            while !done.load(SeqCst) {
                match code(sign(&key)) {
                    "ok" => signed.fetch_add(1, SeqCst),
                    "unavailable" => failed.fetch_add(1, SeqCst),
                    other => panic!("{other}"),
                };
                thread::sleep(std::time::Duration::from_millis(1));
            }
        };
        let grows = |count: &AtomicUsize| {
            let before = count.load(SeqCst);
            wait_until("the load shows the change", || count.load(SeqCst) > before + 100);
        };
        thread::scope(|scope| {
            let control = scope.spawn(|| {
                for _ in 0..3 {
                    grows(&failed);
                    network.start();
                    grows(&signed);
                    network.stop();
                }
            });
            (0..8).for_each(|_| drop(scope.spawn(load)));
            let outcome = control.join();
            done.store(true, SeqCst);
            outcome.unwrap();
        });
        assert!(key.counters().restarts >= 2);
    });
}
