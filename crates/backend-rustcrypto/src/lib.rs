//! Signs and verifies JSON Web Tokens with RustCrypto, in pure Rust.
//!
//! This crate re-exports `jose-core` and `jose-keys`, so you need not depend on them. All three
//! software backends export the same names. If you depend on this one under the name `jose`, you
//! can switch backends by changing `package` in `Cargo.toml`.
//!
//! ```
//! # use jose_backend_rustcrypto as jose;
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

mod ecdsa_key;
mod ed25519;
#[cfg(feature = "jwe")]
pub mod jwe;
mod mac;
#[cfg(feature = "ml-dsa")]
mod ml_dsa_key;
mod rsa_key;

pub use jose_core::*;
pub use jose_keys::*;

use crate::backend::{BoundKey, Hmac, Prehashed, Sha2};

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
/// # use jose_backend_rustcrypto as jose;
/// # fn demo(document: &str) -> Result<(), jose::Error> {
/// let keys = jose::KeySet::new(&jose::JwkSet::parse(document)?, &jose::Backend);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Backend;

impl backend::Backend for Backend {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        prepare!(key, private)
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        prepare!(key, public)
    }
}

/// The table from algorithm to type, which is the same for both halves of a key.
macro_rules! prepare {
    ($key:ident, $half:ident) => {{
        use {
            HashAlgorithm as Hash,
            sha2::{Sha256, Sha384, Sha512},
        };
        Ok(match $key.algorithm().family() {
            Family::Hmac(Hash::Sha256) => {
                Box::new(Hmac::new($key.algorithm(), mac::new::<Sha256>($key)?))
            }
            Family::Hmac(Hash::Sha384) => {
                Box::new(Hmac::new($key.algorithm(), mac::new::<Sha384>($key)?))
            }
            Family::Hmac(Hash::Sha512) => {
                Box::new(Hmac::new($key.algorithm(), mac::new::<Sha512>($key)?))
            }
            Family::RsaPkcs1(hash) | Family::RsaPss(hash) => match hash {
                Hash::Sha256 => prehashed($key, rsa_key::$half::<Sha256>($key)?)?,
                Hash::Sha384 => prehashed($key, rsa_key::$half::<Sha384>($key)?)?,
                Hash::Sha512 => prehashed($key, rsa_key::$half::<Sha512>($key)?)?,
                _ => return Err($key.unsupported()),
            },
            Family::Ecdsa(Curve::P256) => {
                prehashed($key, ecdsa_key::$half::<p256::NistP256>($key)?)?
            }
            Family::Ecdsa(Curve::P384) => {
                prehashed($key, ecdsa_key::$half::<p384::NistP384>($key)?)?
            }
            Family::Ecdsa(Curve::P521) => {
                prehashed($key, ecdsa_key::$half::<p521::NistP521>($key)?)?
            }
            Family::Ecdsa(Curve::Secp256k1) => {
                prehashed($key, ecdsa_key::$half::<k256::Secp256k1>($key)?)?
            }
            Family::Ed25519 => Box::new(ed25519::$half($key)?),
            #[cfg(feature = "ml-dsa")]
            Family::MlDsa(MlDsaLevel::L44) => Box::new(ml_dsa_key::$half::<ml_dsa::MlDsa44>($key)?),
            #[cfg(feature = "ml-dsa")]
            Family::MlDsa(MlDsaLevel::L65) => Box::new(ml_dsa_key::$half::<ml_dsa::MlDsa65>($key)?),
            #[cfg(feature = "ml-dsa")]
            Family::MlDsa(MlDsaLevel::L87) => Box::new(ml_dsa_key::$half::<ml_dsa::MlDsa87>($key)?),
            _ => return Err($key.unsupported()),
        })
    }};
}
use prepare;

fn prehashed<K>(bound: &BoundKey<'_>, key: K) -> Result<Box<Prehashed<Sha2, K>>, Error> {
    Prehashed::new(bound, key).map(Box::new)
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, format_args!("RustCrypto failed: {error}"))
}
