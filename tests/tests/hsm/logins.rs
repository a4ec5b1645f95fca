//! Tokens that answer `USER_NOT_LOGGED_IN`: for want of a session's own login, or of a touch.

use std::time::Duration;

use cryptoki::object::ObjectClass;
use cryptoki_sys::*;
use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::{Algorithm::*, Signer};
use jose_tests::{
    assert_fails, code,
    rig::{Proxy, SoftHsm, isolated},
};

use crate::{in_threads, proxied, resumes, sign};

const COST: [&str; 3] = ["C_Sign", "C_Login", "C_Finalize"];

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn each_session_gets_a_login_where_it_needs_one() {
    isolated(|| {
        let proxy = proxied(&Options::new()).0;
        proxy.set("delay", 200_u32);
        for kind in [1_u32, 2] {
            proxy.set("own_logins", kind);
            let key = SigningKey::open(&proxy.uri("object=k")).unwrap();
            let [signatures] = proxy
                .count(["C_Sign"], || in_threads(8, || (0..10).for_each(|_| sign(&key).unwrap())));
            let counters = key.counters();
            assert_eq!((signatures, counters.recoveries), (80, 0));
            assert!((2..=8).contains(&counters.logins), "{counters:?}");
            let options = Options::new().temporary();
            sign(&SigningKey::generate(&proxy.uri("object=brief"), Es256, &options).unwrap())
                .unwrap();
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_missed_touch_is_asked_for_once() {
    isolated(|| {
        let proxy = proxied(&Options::new()).0;
        // Past the deadline, or within it but as long as only a wait for a person takes.
        for (timeout, wait) in [(500, 600_u32), (60_000, 5100)] {
            let options = Options::new().timeout(Duration::from_millis(timeout));
            let key = SigningKey::open_with(&proxy.uri("object=k"), &options).unwrap();
            proxy.set("missed_touch", wait);
            assert_eq!(
                proxy.count(COST, || assert_fails(sign(&key), "unavailable", "touch")),
                [1, 0, 0]
            );
            proxy.off("missed_touch");
            assert_eq!(proxy.count(COST, || sign(&key).unwrap()), [1, 0, 0]);
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_module_whose_login_just_worked_is_not_restarted() {
    isolated(|| {
        let (proxy, key) = proxied(&Options::new());
        for rv in [CKR_USER_NOT_LOGGED_IN, CKR_DEVICE_ERROR] {
            proxy.fail("C_SignInit", rv, 99);
            assert_eq!(
                proxy.count(["C_Finalize"], || assert_eq!(code(sign(&key)), "unavailable")),
                [0]
            );
            proxy.fail("C_SignInit", rv, 0);
            resumes(&key);
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_failure_past_the_deadline_is_left_to_the_next_caller() {
    isolated(|| {
        let (proxy, key) = proxied(&Options::new().timeout(Duration::from_millis(500)));
        sign(&key).unwrap();
        proxy.fail("C_SignInit", CKR_DEVICE_ERROR, 1);
        proxy.set("delay", 600_000_u32);
        assert_eq!(
            proxy.count(["C_SignInit"], || assert_fails(sign(&key), "unavailable", "timeout")),
            [1]
        );
        assert_eq!(key.counters().recoveries, 0);
        proxy.off("delay");
        sign(&key).unwrap();
        assert_eq!(key.counters().recoveries, 1);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn one_token_costs_one_signature_with_any_key() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        for algorithm in [Es256, EdDsa, Rs256, Hs256] {
            proxy.import(algorithm).unwrap();
            let cost = || {
                let uri = proxy.uri(&format!("object={algorithm}"));
                proxy
                    .count(["C_Sign"], || drop(SigningKey::open(&uri).unwrap().sign(b"m").unwrap()))
            };
            assert_eq!(cost(), [1]);
            if algorithm != Hs256 {
                proxy.behind.admin().destroy(ObjectClass::PUBLIC_KEY, algorithm.name());
                assert_eq!(cost(), [1]);
            }
        }
    });
}
