use std::{
    env, fs,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use cryptoki_sys::*;
use jose_backend_pkcs11::Options;
use jose_core::ErrorCode;
use jose_tests::{
    allocations, lenient,
    process::wait_until,
    rig::{Proxy, isolated},
};
use serde_json::{Value, json};

use crate::proxied;

/// 32 threads, 50,000 signatures and 100 faults with `--all`; a tenth of that without.
#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn signing_outlasts_a_stream_of_faults() {
    isolated(|| {
        let faults = if env::var_os("JOSE_TEST_FULL_SOAK").is_some() { 100 } else { 10 };
        let (proxy, key) = proxied(&Options::new());
        let verifier =
            jose_backend_aws_lc::VerifyingKey::new(&key.public_key().unwrap(), key.algorithm())
                .unwrap();
        let (done, signed) = (AtomicBool::new(false), AtomicU64::new(0));
        let load = |thread: u32| {
            while !done.load(SeqCst) {
                let claims = json!({ "thread": thread, "n": signed.load(SeqCst) });
                match jose_core::sign(&claims, &key) {
                    Ok(token) => {
                        assert_eq!(
                            jose_core::verify::<Value>(&token, &verifier, &lenient()).unwrap(),
                            claims
                        );
                        signed.fetch_add(1, SeqCst);
                    }
                    Err(error) => {
                        assert_eq!(error.code(), ErrorCode::Unavailable, "{error}");
                        thread::sleep(Duration::from_millis(5));
                    }
                }
            }
        };
        let control = || {
            let (mut slowest, mut settled) = (Duration::ZERO, (0, 0));
            for fault in 1..=faults {
                inject(&proxy, fault);
                // More than can have been in flight before the fault.
                let (back, before) = (Instant::now(), signed.load(SeqCst));
                wait_until("signing resumes", || signed.load(SeqCst) > before + 32);
                slowest = slowest.max(back.elapsed());
                wait_until("500 more are signed", || signed.load(SeqCst) >= before + 500);
                if fault == faults / 2 {
                    settled = (allocations::live(), resident());
                }
            }
            (slowest, allocations::live() - settled.0, resident() - settled.1)
        };
        let (slowest, heap_growth, resident_growth) = thread::scope(|scope| {
            (0..32).for_each(|thread| drop(scope.spawn(move || load(thread))));
            let outcome = scope.spawn(control).join();
            done.store(true, SeqCst);
            outcome.unwrap()
        });

        println!(
            "{signed:?} signed; slowest return {slowest:?}; heap {heap_growth:+} B; resident {resident_growth:+} kB; {:?}",
            key.counters()
        );
        assert!(signed.load(SeqCst) >= 500 * faults && key.counters().recoveries >= faults);
        assert!(slowest < Duration::from_secs(2));
        assert!(
            proxy.get("most_sessions") <= 17
                && heap_growth < 128 << 10
                && resident_growth < 8 << 10
        );
    });
}

/// Returns when the token is back.
fn inject(proxy: &Proxy, fault: u64) {
    let outage = |name| {
        proxy.on(name);
        thread::sleep(Duration::from_millis(if fault % 10 == 5 { 1500 } else { 100 }));
        proxy.off(name);
    };
    match fault % 7 {
        0 => proxy.on("logout"),
        1 => proxy.on("expire"),
        2 => proxy.fail("C_Sign", CKR_DEVICE_ERROR, 5),
        3 => proxy.fail("C_SignInit", CKR_SESSION_HANDLE_INVALID, 3),
        4 => outage("removed"),
        5 => outage("down"),
        _ => {
            proxy.fail("C_Login", CKR_DEVICE_ERROR, 1);
            proxy.fail("C_OpenSession", CKR_GENERAL_ERROR, 1);
            proxy.on("logout");
        }
    }
}

/// The resident size in kB, which counts the modules' memory too. Only Linux tells.
fn resident() -> i64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse().ok())
        .unwrap_or(0)
}
