//! Signs and verifies JSON Web Tokens with the system's OpenSSL.
//!
//! This crate re-exports `jose-core` and `jose-keys`, so you need not depend on them. All three
//! software backends export the same names. If you depend on this one under the name `jose`, you
//! can switch backends by changing `package` in `Cargo.toml`.
//!
//! ```
//! # use jose_backend_openssl as jose;
//! # use std::time::Duration;
//! let key = jose::PrivateKey::generate(jose::Algorithm::Es256)?;
//! let signer = jose::SigningKey::new(&key, jose::Algorithm::Es256)?;
//! let verifier = jose::VerifyingKey::new(key.public_key(), jose::Algorithm::Es256)?;
//!
//! let claims = jose::Claims::new().subject("alice").expires_in(Duration::from_secs(900));
//! let jwt = jose::sign(&claims, &signer)?;
//! assert_eq!(claims, jose::verify(&jwt, &verifier, &jose::Policy::new())?);
//! # Ok::<(), jose::Error>(())
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod digest;
mod generate;
#[cfg(feature = "jwe")]
pub mod jwe;
mod mac;
mod per_thread;
mod pkey;
mod whole;

pub use jose_core::*;
pub use jose_keys::*;

use openssl::pkey::PKey;

use crate::backend::{BoundKey, Hmac, KeyKind, Prehashed};

/// A private key or a secret that is ready to sign with one algorithm.
///
/// Create it once with `SigningKey::new(&key, algorithm)` and reuse it. See [`backend::SigningKey`]
/// for its methods.
pub type SigningKey = backend::SigningKey<Backend>;

/// A public key or a secret that is ready to verify with one algorithm.
///
/// Create it once with `VerifyingKey::new(&key, algorithm)` and reuse it. See
/// [`backend::VerifyingKey`] for its methods.
pub type VerifyingKey = backend::VerifyingKey<Backend>;

/// This backend as a value. Pass it to a [`KeySet`] or a [`Generator`], or use it to choose a
/// backend at run time.
///
/// ```
/// # use jose_backend_openssl as jose;
/// # fn demo(document: &str) -> Result<(), jose::Error> {
/// let keys = jose::KeySet::new(&jose::JwkSet::parse(document)?, &jose::Backend);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Backend;

impl backend::Backend for Backend {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        check_version(key.algorithm())?;
        let private = || PKey::private_key_from_pkcs8(key.to_pkcs8()?.expose()).map_err(failed);
        Ok(match key.algorithm().family() {
            Family::Hmac(hash) => {
                Box::new(Hmac::new(key.algorithm(), mac::Key::new(hash, key.secret()?)?))
            }
            Family::Ed25519 | Family::MlDsa(_) => {
                Box::new(whole::Key::new(key.algorithm(), private()?))
            }
            _ => Box::new(Prehashed::<digest::Sha2, _>::new(
                key,
                pkey::Key::signing(key, private()?)?,
            )?),
        })
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        check_version(key.algorithm())?;
        let public = || PKey::public_key_from_der(&key.to_spki()?).map_err(failed);
        Ok(match key.algorithm().family() {
            Family::Hmac(hash) => {
                Box::new(Hmac::new(key.algorithm(), mac::Key::new(hash, key.secret()?)?))
            }
            Family::Ed25519 | Family::MlDsa(_) => {
                Box::new(whole::Key::new(key.algorithm(), public()?))
            }
            _ => Box::new(Prehashed::<digest::Sha2, _>::new(
                key,
                pkey::Key::verifying(key, public()?)?,
            )?),
        })
    }

    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        generate::key(kind)
    }
}

fn check_version(algorithm: Algorithm) -> Result<(), Error> {
    match algorithm.family() {
        Family::MlDsa(_) if openssl::version::number() < 0x3050_0000 => {
            let message =
                format!("{algorithm} needs OpenSSL 3.5; this is {}", openssl::version::version());
            Err(Error::new(ErrorCode::Unsupported, message)
                .with_help("upgrade it, or use the AWS-LC or the RustCrypto backend"))
        }
        _ => Ok(()),
    }
}

/// With a checked key, OpenSSL fails only where its providers or its policy forbid something.
fn failed(error: openssl::error::ErrorStack) -> Error {
    let reason =
        error.errors().first().and_then(|error| error.reason()).unwrap_or("no reason given");
    Error::new(ErrorCode::Unsupported, format_args!("OpenSSL refused: {reason}")).with_source(error)
}

/// OpenSSL reports some wrong signatures as `false` and others as an error.
fn verdict(outcome: Result<bool, openssl::error::ErrorStack>) -> Result<(), Error> {
    match outcome {
        Ok(true) => Ok(()),
        Ok(false) | Err(_) => Err(Error::bad_signature()),
    }
}
