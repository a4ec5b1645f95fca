//! Sharing the process: with the host program, with a forked child, and with `exit`.

use std::{env, sync::Mutex, thread, time::Duration};

use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::{Algorithm, Signer};
use jose_tests::{
    code,
    rig::{Proxy, SoftHsm, isolated},
};

use crate::{in_threads, proxied, resumes, sign};

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_module_of_the_hosts_is_used_and_never_finalised() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let host = proxy.behind.admin();
        host.generate("k", &[1], &[]);
        let key = SigningKey::open(&proxy.bare_uri("object=k")).unwrap();
        proxy.on("removed");
        assert_eq!(code(sign(&key)), "unavailable");
        proxy.off("removed");
        resumes(&key);
        drop(key);
        assert_eq!(proxy.get("C_Finalize"), 0);
        host.generate("still logged in", &[2], &[]);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn many_threads_initialise_a_module_once() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        proxy.set("delay", 5000_u32);
        in_threads(16, || {
            assert_eq!(
                jose_backend_pkcs11::tokens(&proxy.bare_uri(""), &Options::new()).unwrap().len(),
                1
            )
        });
        assert_eq!(proxy.get("C_Initialize"), 1);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
#[cfg(unix)]
fn a_forked_child_gets_an_error_and_the_parent_goes_on() {
    isolated(|| {
        let (proxy, key) = proxied(&Options::new());
        let uri = proxy.uri("object=k");
        let mut status = -1;
        match unsafe { libc::fork() } {
            0 => {
                let refused = [key.sign(b"m").map(drop), SigningKey::open(&uri).map(drop)];
                let is_clear = refused.iter().all(|outcome| {
                    outcome.as_ref().is_err_and(|error| error.message().contains("forked"))
                });
                let [calls] = proxy.count(["calls"], || drop(key));
                unsafe { libc::_exit(i32::from(!is_clear || calls > 0)) }
            }
            child => assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child),
        }
        assert_eq!(status, 0);
        sign(&key).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn exit_is_clean_with_threads_signing_and_a_key_dropped_at_exit() {
    static LATE: Mutex<Option<SigningKey>> = Mutex::new(None);
    extern "C" fn drop_late() {
        LATE.lock().unwrap().take();
    }
    // A crash at exit fails the process, and so the test.
    for _ in 0..if env::var_os("JOSE_TEST_ISOLATED").is_some() { 1 } else { 20 } {
        isolated(|| {
            let (hsm, other) = (SoftHsm::new(), SoftHsm::another("other"));
            assert_eq!(unsafe { libc::atexit(drop_late) }, 0);
            *LATE.lock().unwrap() = Some(other.generate("late", Algorithm::Es256));
            let key = hsm.generate("k", Algorithm::Es256);
            for key in [key.clone(), key.clone(), key.clone(), key] {
                thread::spawn(move || while key.sign(b"m").is_ok() {});
            }
            thread::sleep(Duration::from_millis(20));
        });
    }
}
