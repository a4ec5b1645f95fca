use std::{
    fs,
    sync::{Arc, Mutex},
};

use cryptoki::object::Attribute;
use cryptoki_sys::*;
use jose_backend_pkcs11::{Options, Pin, SigningKey};
use jose_keys::Sensitive;
use jose_tests::{
    assert_fails, assert_hides, code,
    rig::{self, PIN, Proxy, isolated},
};

use crate::{in_threads, proxied, resumes, sign};

/// The proxy, with the key `k` on it and nothing open.
fn closed() -> Proxy {
    proxied(&Options::new()).0
}

fn open(proxy: &Proxy, options: Options) -> Result<SigningKey, jose_core::Error> {
    SigningKey::open_with(&proxy.bare_uri("object=k"), &options)
}

fn with_pin(pin: &str) -> Options {
    Options::new().pin(Pin::value(pin))
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_pin_comes_from_a_file_a_callback_or_a_pad() {
    isolated(|| {
        let (proxy, file) = (closed(), rig::dir().join("pin"));
        fs::write(&file, format!("\u{feff}{PIN}\r\n\r\n\n")).unwrap();
        sign(
            &SigningKey::open(&format!(
                "{}&pin-source=file:{}",
                proxy.bare_uri("object=k"),
                file.display()
            ))
            .unwrap(),
        )
        .unwrap();
        let callback = Pin::callback(|label| Ok(Sensitive::new(format!("{label}-pin"))));
        sign(&open(&proxy, Options::new().pin(callback)).unwrap()).unwrap();

        let logins = proxy.count(["C_Login"], || {
            for options in [
                Options::new(),
                with_pin(""),
                Options::new().pin(Pin::pad()),
                Options::new().pin(Pin::file("/absent")),
            ] {
                assert_eq!(code(open(&proxy, options)), "pin");
            }
        });
        assert_eq!(logins, [0]);
        proxy.set("set_flags", CKF_PROTECTED_AUTHENTICATION_PATH);
        sign(&open(&proxy, Options::new()).unwrap()).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_token_that_needs_no_login_gets_none() {
    isolated(|| {
        let proxy = closed();
        proxy.behind.admin().generate("open", &[9], &[Attribute::Private(false)]);
        proxy.set("clear_flags", CKF_LOGIN_REQUIRED);
        assert_eq!(
            proxy.count(["C_Login"], || sign(
                &SigningKey::open(&proxy.bare_uri("object=open")).unwrap()
            )
            .unwrap()),
            [0]
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn wrong_pin_is_tried_once() {
    isolated(|| {
        let proxy = closed();
        let attempt = || {
            let outcome = open(&proxy, with_pin("wrong-999"));
            assert_hides(&outcome, "wrong-999");
            assert_eq!(code(outcome), "pin");
        };
        assert_eq!(proxy.count(["C_Login"], || (0..3).for_each(|_| in_threads(16, attempt))), [1]);
        assert_fails(open(&proxy, with_pin("wrong-999 ")), "pin", "space");
        assert!(!open(&proxy, with_pin("wrong 999")).unwrap_err().to_string().contains("space"));
        sign(&open(&proxy, with_pin(PIN)).unwrap()).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn an_unproven_pin_is_sent_again_only_if_it_never_arrived() {
    isolated(|| {
        let proxy = closed();
        for (rv, first) in [
            (CKR_USER_TYPE_INVALID, "pin"),
            (CKR_FUNCTION_FAILED, "pin"),
            (CKR_USER_NOT_LOGGED_IN, "pin"),
            (CKR_DATA_INVALID, "pin"),
            (0x7777, "pin"),
            (CKR_DEVICE_ERROR, "unavailable"),
        ] {
            proxy.fail("C_Login", rv, 9);
            let attempt = |_| code(open(&proxy, with_pin(&format!("pin {rv}"))));
            assert_eq!(
                proxy.count(["C_Login"], || assert_eq!([0; 3].map(attempt), [first, "pin", "pin"])),
                [1]
            );
        }
        proxy.fail("C_Login", CKR_SESSION_HANDLE_INVALID, 1);
        assert_eq!(
            proxy.count(["C_Login"], || assert_fails(
                open(&proxy, with_pin("new")),
                "pin",
                "refused"
            )),
            [2]
        );
        // One that has worked outlasts a fault, but not a refusal.
        proxy.fail("C_Login", CKR_DEVICE_ERROR, 1);
        sign(&open(&proxy, with_pin(PIN)).unwrap()).unwrap();
        proxy.fail("C_Login", CKR_USER_TYPE_INVALID, 9);
        assert_eq!(
            proxy.count(["C_Login"], || assert_eq!(code(open(&proxy, with_pin(PIN))), "pin")),
            [1]
        );
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_pin_that_has_changed_is_tried_once_and_can_be_mended() {
    isolated(|| {
        let (proxy, current) = (closed(), Arc::new(Mutex::new(PIN)));
        let source = current.clone();
        let key = open(
            &proxy,
            Options::new().pin(Pin::callback(move |_| Ok(Sensitive::new(*source.lock().unwrap())))),
        )
        .unwrap();
        proxy.behind.admin().0.set_pin(&PIN.into(), &"new-pin".into()).unwrap();

        let logins = proxy.count(["C_Login"], || {
            for fault in ["logout", "expire", "expire"] {
                proxy.on(fault);
                in_threads(8, || assert_eq!(code(sign(&key)), "pin"));
                std::thread::sleep(std::time::Duration::from_millis(250));
            }
        });
        assert_eq!(logins, [1]);
        *current.lock().unwrap() = "new-pin";
        resumes(&key);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_final_try_needs_an_opt_in() {
    isolated(|| {
        let proxy = closed();
        let logins = proxy.count(["C_Login"], || {
            proxy.set("set_flags", CKF_USER_PIN_LOCKED);
            assert_fails(open(&proxy, with_pin(PIN).allow_final_try()), "pin", "locked");
            proxy.set("set_flags", CKF_USER_PIN_FINAL_TRY);
            assert_fails(open(&proxy, with_pin(PIN)), "pin", "one more");
        });
        assert_eq!(logins, [0]);
        sign(&open(&proxy, with_pin(PIN).allow_final_try()).unwrap()).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_held_token_refuses_any_other_pin() {
    isolated(|| {
        let (proxy, held) = proxied(&Options::new());
        let logins = proxy.count(["C_Login"], || {
            assert_fails(open(&proxy, with_pin("other")), "pin", "different PIN");
            assert_fails(open(&proxy, Options::new()), "pin", "none was given");
            sign(&open(&proxy, with_pin(PIN)).unwrap()).and(sign(&held)).unwrap();
        });
        assert_eq!(logins, [0]);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn always_authenticate_keys_have_the_token_to_themselves() {
    isolated(|| {
        let (proxy, ordinary) = proxied(&Options::new());
        proxy.behind.admin().generate("strict", &[0x9c], &[Attribute::AlwaysAuthenticate(true)]);
        let strict = SigningKey::open(&proxy.uri("object=strict")).unwrap();
        proxy.set("delay", 200_u32);
        let work = || (0..5).for_each(|_| sign(&strict).and(sign(&ordinary)).unwrap());
        assert_eq!(proxy.count(["overlaps", "C_Login"], || in_threads(4, work)), [0, 20]);

        // The session in which a context login fails still has its operation active.
        proxy.fail("C_Login", CKR_FUNCTION_REJECTED, 1);
        assert_eq!(
            proxy.count(["C_CloseSession"], || assert_eq!(code(sign(&strict)), "unavailable")),
            [1]
        );
        sign(&strict).unwrap();
        assert_eq!(strict.counters().recoveries, 0);
    });
}
