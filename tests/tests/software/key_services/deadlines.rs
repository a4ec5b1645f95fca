//! The request thread, when it is stuck or was left behind in a fork.

use std::time::Duration;

use jose_core::{
    Algorithm::{self, EdDsa},
    AsyncSigner, Error,
};
use jose_keys::KeyOptions;
use jose_kms::{Description, Options, Service, SigningKey};
use jose_tests::{Pair, assert_fails, key, rig};

/// A key in memory. The message `stick` makes it block the thread.
struct Local;

impl Service for Local {
    type Client = ();

    fn new((): &(), _: &str) -> Result<Self, Error> {
        Ok(Self)
    }

    async fn describe(&self, _: &KeyOptions) -> Result<Description, Error> {
        Ok(Description::new("local", key(EdDsa).public_key().unwrap().clone()))
    }

    async fn sign(&self, _: &str, _: Algorithm, input: &[u8]) -> Result<Vec<u8>, Error> {
        if input == b"stick" {
            std::thread::sleep(Duration::from_secs(3600));
        }
        Ok(Pair::of(EdDsa).signer.sign(input)?.as_bytes().into())
    }
}

#[test]
#[ignore = "needs a process of its own: cargo xtask test-kms"]
fn an_async_caller_outlasts_a_stuck_thread_and_a_forked_child_signs() {
    // In a process of its own, because the thread is lost to every other key.
    rig::isolated(|| {
        let options = Options::new().timeout(Duration::from_secs(1));
        let key = SigningKey::<Local>::open_with(&(), "a", &options).unwrap();
        let sign = |message: &[u8]| {
            tokio::runtime::Builder::new_current_thread()
                .build()
                .unwrap()
                .block_on(key.sign_async(message))
        };
        sign(b"message").unwrap();
        assert_fails(sign(b"stick"), "unavailable", "stuck");

        let mut status = 1;
        // SAFETY: the other threads are asleep and hold no lock, and the child ends without unwinding.
        unsafe {
            match libc::fork() {
                0 => libc::_exit(sign(b"message").is_err().into()),
                child => libc::waitpid(child, &mut status, 0),
            };
        }
        assert_eq!(status, 0);
    });
}
