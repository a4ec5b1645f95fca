//! Every test that needs a PKCS#11 module. `cargo xtask test-hsm` runs them.

mod assertion;
mod asynchronous;
mod backups;
mod creating;
mod finding;
mod jwe;
mod kryoptic;
mod logins;
mod modules;
mod own_device;
mod pins;
mod piv;
mod pool;
mod process;
mod quirks;
mod recovery;
mod rfc_examples;
mod rings;
mod soak;
mod tpm;
mod trust;

use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::{Algorithm, Error, Signer, Verifier};
use jose_tests::rig::{Proxy, SoftHsm};

#[global_allocator]
static ALLOCATOR: jose_tests::allocations::Counting = jose_tests::allocations::Counting;

/// An ES256 key labelled `k`, open behind the proxy.
fn proxied(options: &Options) -> (Proxy, SigningKey) {
    let proxy = Proxy::new(SoftHsm::new());
    let key = SigningKey::generate(&proxy.uri("object=k"), Algorithm::Es256, options).unwrap();
    (proxy, key)
}

/// Signs, and holds the result to the public key that `key` was opened with.
fn sign(key: &SigningKey) -> Result<(), Error> {
    let signature = key.sign(b"message")?;
    let verifier =
        jose_backend_aws_lc::VerifyingKey::new(&key.public_key().unwrap(), key.algorithm())
            .unwrap();
    verifier.verify(b"message", signature.as_bytes()).unwrap();
    Ok(())
}

/// Signs until the back-off after an outage has passed.
#[track_caller]
fn resumes(key: &SigningKey) {
    jose_tests::process::wait_until("signing resumes", || sign(key).is_ok());
}

fn in_threads(threads: usize, work: impl Fn() + Sync) {
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(&work))));
}
