//! Runs each example.

#![allow(clippy::unwrap_used)]

#[cfg(feature = "services")]
mod anywhere;
#[cfg(feature = "services")]
mod bound;
mod certificates;
#[cfg(feature = "services")]
mod issuers;
#[cfg(feature = "aws-kms")]
mod key_services;
#[cfg(all(unix, feature = "services"))]
mod revoking;
#[cfg(feature = "services")]
mod services;
#[cfg(all(unix, feature = "services"))]
mod tutorial;

use std::process::Command;

use jose_tests::{
    process::output,
    rig::{self, SoftHsm},
};

#[test]
fn login() {
    let printed = output(&mut Command::new(env!("CARGO_BIN_EXE_login")));
    assert!(printed.contains(r#"orders: alice has the roles ["buyer"]"#), "{printed}");
    assert!(printed.contains("billing: error[audience]"), "{printed}");
}

#[test]
fn cookie() {
    let printed = output(&mut Command::new(env!("CARGO_BIN_EXE_cookie")));
    assert!(
        printed.ends_with("alice has [\"tea\"]\na forged cookie: error[decrypt]\n"),
        "{printed}"
    );
}

#[test]
fn header() {
    assert_eq!(output(&mut Command::new(env!("CARGO_BIN_EXE_header"))), "tenant 7 in eu and us\n");
}

#[test]
fn rotation() {
    assert_eq!(
        output(&mut Command::new(env!("CARGO_BIN_EXE_rotation"))),
        "old: unknown_key\nnew: accepted\n"
    );
}

#[test]
fn kms() {
    assert_eq!(output(&mut Command::new(env!("CARGO_BIN_EXE_kms"))), "the KMS signed for alice\n");
}

#[test]
fn webhook() {
    let message =
        "code=0907a61c0c8d55e99db179b68161bc00&shop=some-shop.myshopify.com&timestamp=1337178173";
    let mac = "4712bf92ffc2917d15a2f5a273e39f0116667419aa4b6ac0b3baaf26fa3c4d20";
    let accepts = |message: &str, mac: &str| {
        let mut webhook = Command::new(env!("CARGO_BIN_EXE_webhook"));
        webhook
            .args([message, mac])
            .env("WEBHOOK_SECRET", "hush")
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(accepts(message, mac));
    assert!(!accepts(&message.replace("173", "174"), mac));
    assert!(!accepts(message, &mac[..32]));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn hsm() {
    rig::isolated(|| {
        let uri = SoftHsm::new().uri("object=jwt");
        let run = || output(Command::new(env!("CARGO_BIN_EXE_hsm")).env("KEY_URI", &uri));
        let (first, second) = (run(), run());
        assert!(first.contains("Generated") && !second.contains("Generated"));
        assert!(second.contains(r#""sub":"alice""#), "{second}");
    });
}
