//! Keys in OpenBao, in ministack's imitation of AWS KMS, and in our own imitations of the three clouds.
//! `cargo xtask test-kms` starts the first two.

#[cfg(feature = "clouds")]
mod aws;
#[cfg(feature = "clouds")]
mod aws_credentials;
#[cfg(feature = "clouds")]
mod azure;
mod deadlines;
mod faults;
#[cfg(feature = "clouds")]
mod google;
#[cfg(feature = "clouds")]
mod imitation;
mod proxy;
mod transit;

use jose_core::{Error, Signer, Verifier};
use jose_kms::{Service, SigningKey};
use jose_tests::{Pair, conformance, services::CREDENTIAL};

fn bao_client(url: &str) -> jose_backend_vault::Client {
    jose_backend_vault::Builder::new(url).token(CREDENTIAL).build().unwrap()
}

fn verifier<S>(key: &SigningKey<S>) -> jose_backend_aws_lc::VerifyingKey {
    jose_backend_aws_lc::VerifyingKey::new(&key.public_key(), key.algorithm()).unwrap()
}

/// The service signs, and software verifies.
fn pair<S: Service>(key: SigningKey<S>) -> Pair {
    let (verifier, reference) = (Box::new(verifier(&key)), Some(key.public_key().into()));
    Pair { signer: Box::new(key), verifier, reference }
}

fn conform<S: Service>(key: SigningKey<S>) {
    println!("{}", key.algorithm());
    assert_eq!(key.key_id().unwrap(), key.public_key().thumbprint());
    conformance::all(&pair(key));
}

/// Signs, and holds the result to the public key that `key` was opened with.
fn sign<S: Service>(key: &SigningKey<S>) -> Result<(), Error> {
    verifier(key).verify(b"message", key.sign(b"message")?.as_bytes()).unwrap();
    Ok(())
}
