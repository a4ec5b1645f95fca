use std::{num::NonZeroUsize, thread, time::Duration};

use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::{Algorithm, Signer};
use jose_tests::{code, process::wait_until, rig::isolated};

use crate::{in_threads, proxied, sign};

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_signature_is_two_calls() {
    isolated(|| {
        let (proxy, key) = proxied(&Options::new());
        for key in
            [key, proxy.generate("s", Algorithm::Hs256), proxy.generate("r", Algorithm::Ps256)]
        {
            key.sign(b"first").unwrap();
            assert_eq!(
                proxy.count(["C_SignInit", "C_Sign", "calls"], || (0..10)
                    .for_each(|_| drop(key.sign(b"m").unwrap()))),
                [10, 10, 20]
            );
        }
        assert_eq!(
            [proxy.get("C_Login"), proxy.get("C_Initialize"), proxy.get("sessions")],
            [1, 1, 0]
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_pool_keeps_to_the_tokens_limit_stated_or_not() {
    isolated(|| {
        let proxy = proxied(&Options::new()).0;
        proxy.set("delay", 300_u32);
        for (real, stated, most) in [(0_u64, 0_u64, 17), (4, 4, 4), (1, 1, 1), (3, 0, 3), (1, 0, 1)]
        {
            for (name, value) in [
                ("session_limit", real),
                ("stated_limit", stated),
                ("most_sessions", 0),
                ("sessions_refused", 0),
            ] {
                proxy.set(name, value);
            }
            let key = SigningKey::open(&proxy.uri("object=k")).unwrap();
            in_threads(24, || (0..5).for_each(|_| sign(&key).unwrap()));
            assert!((1..=most).contains(&proxy.get("most_sessions")));
            assert!(real != stated || proxy.get("sessions_refused") == 0);
            assert_eq!(key.counters().signatures, 120);
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn waiting_for_a_session_is_bounded() {
    isolated(|| {
        let (proxy, key) = proxied(
            &Options::new().max_sessions(NonZeroUsize::MIN).timeout(Duration::from_millis(300)),
        );
        proxy.on("frozen");
        thread::scope(|scope| {
            scope.spawn(|| sign(&key).unwrap());
            wait_until("a call is stuck", || proxy.get("stuck") == 1);
            let outcome = code(sign(&key));
            proxy.off("frozen");
            assert_eq!(outcome, "unavailable");
        });
        let counters = key.counters();
        assert_eq!(
            [counters.waits, counters.timeouts, counters.failures, counters.signatures],
            [1; 4]
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_stream_gives_its_session_back_and_never_survives_a_reconnection() {
    isolated(|| {
        let (proxy, other) = proxied(&Options::new().max_sessions(NonZeroUsize::new(2).unwrap()));
        let key = proxy.generate("s", Algorithm::Hs256);
        (0..5).for_each(|_| key.sign_stream().unwrap().unwrap().update(b"dropped").unwrap());

        // More signatures than sessions.
        let builder = (0..4)
            .fold(jose_core::jws::Builder::new(), |builder, _| builder.signer(&other).signer(&key));
        builder.sign(b"m").and(builder.sign_detached(&b"m"[..])).unwrap();

        let mut stream = key.sign_stream().unwrap().unwrap();
        stream.update(b"first half").unwrap();
        proxy.on("expire");
        sign(&other).unwrap();
        assert_eq!(
            [code(stream.update(b"second half")), code(stream.finish())],
            ["unavailable"; 2]
        );
        assert!(proxy.get("most_sessions") <= 3);
    });
}
