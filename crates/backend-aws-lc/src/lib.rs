//! Signs and verifies JSON Web Tokens with AWS-LC.
//!
//! This crate re-exports `jose-core` and `jose-keys`, so you need not depend on them. All three
//! software backends export the same names. If you depend on this one under the name `jose`, you
//! can switch backends by changing `package` in `Cargo.toml`.
//!
//! ```
//! # use jose_backend_aws_lc as jose;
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
mod ed25519;
mod generate;
#[cfg(feature = "jwe")]
pub mod jwe;
mod mac;
#[cfg(feature = "ml-dsa")]
mod ml_dsa;
mod private;
mod public;
mod whole;

pub use jose_core::*;
pub use jose_keys::*;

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
/// # use jose_backend_aws_lc as jose;
/// # fn demo(document: &str) -> Result<(), jose::Error> {
/// let keys = jose::KeySet::new(&jose::JwkSet::parse(document)?, &jose::Backend);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Backend;

impl backend::Backend for Backend {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        Ok(match key.algorithm().family() {
            Family::Hmac(_) => Box::new(Hmac::new(key.algorithm(), mac::Key::new(key)?)),
            Family::Ed25519 => Box::new(ed25519::private(key)?),
            #[cfg(feature = "ml-dsa")]
            Family::MlDsa(_) => Box::new(ml_dsa::private(key)?),
            _ => Box::new(Prehashed::<digest::Sha2, _>::new(key, private::Key::new(key)?)?),
        })
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        Ok(match key.algorithm().family() {
            Family::Hmac(_) => Box::new(Hmac::new(key.algorithm(), mac::Key::new(key)?)),
            Family::Ed25519 => Box::new(ed25519::public(key)?),
            #[cfg(feature = "ml-dsa")]
            Family::MlDsa(_) => Box::new(ml_dsa::public(key)?),
            _ => Box::new(Prehashed::<digest::Sha2, _>::new(key, public::Key::new(key)?)?),
        })
    }

    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        generate::key(kind)
    }
}

/// AWS-LC's errors carry no reason, so the message has none.
fn failed(_: aws_lc_rs::error::Unspecified) -> Error {
    Error::new(ErrorCode::Unavailable, "AWS-LC failed")
}
