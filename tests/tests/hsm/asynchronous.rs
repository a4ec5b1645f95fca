use std::{num::NonZeroUsize, time::Duration};

use jose_backend_pkcs11::Options;
use jose_core::{Claims, Token};
use jose_tests::{code, lenient, rig::isolated};

use crate::proxied;

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_frozen_hsm_holds_neither_the_executor_nor_more_threads() {
    isolated(|| {
        let (proxy, key) = proxied(
            &Options::new()
                .max_sessions(NonZeroUsize::new(3).unwrap())
                .timeout(Duration::from_secs(1)),
        );
        let verifier =
            jose_backend_aws_lc::VerifyingKey::new(&key.public_key().unwrap(), key.algorithm())
                .unwrap();
        let sign = || {
            let key = key.clone();
            tokio::spawn(async move { Token::new(Claims::new()).sign_async(&key).await })
        };
        let threads = || std::fs::read_dir("/proc/self/task").map(Iterator::count).ok();

        // One thread and no timer: the key brings all that it needs.
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
            jose_core::verify::<Claims>(
                sign().await.unwrap().unwrap().as_str(),
                &verifier,
                &lenient(),
            )
            .unwrap();
            let before = threads();
            proxy.on("frozen");
            for _ in 0..2 {
                for request in (0..200).map(|_| sign()).collect::<Vec<_>>() {
                    assert_eq!(code(request.await.unwrap()), "unavailable");
                }
            }
            assert_eq!((proxy.get("stuck"), threads()), (3, before.map(|count| count + 2)));

            proxy.off("frozen");
            sign().await.unwrap().unwrap();
            assert!(proxy.get("C_Sign") < 10, "abandoned requests must not reach the token");
        });
    });
}
