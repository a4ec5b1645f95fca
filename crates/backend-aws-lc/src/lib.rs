//! JSON Web Tokens on AWS-LC.
//!
//! Every software backend exports the same names, so depend on this crate as `jose` and change
//! its `package` to change the backend.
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

/// A private key or a secret, prepared for one algorithm.
pub type SigningKey = backend::SigningKey<Backend>;

/// A public key or a secret, prepared for one algorithm.
pub type VerifyingKey = backend::VerifyingKey<Backend>;

/// This backend as a value, for a [`KeySet`] and for choosing a backend at run time.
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

/// AWS-LC gives no reasons.
fn failed(_: aws_lc_rs::error::Unspecified) -> Error {
    Error::new(ErrorCode::Unavailable, "AWS-LC failed")
}
