//! Signs JSON Web Tokens with a key in an HSM or on a smartcard, through PKCS#11.
//!
//! ```no_run
//! use jose_backend_pkcs11 as hsm;
//!
//! let signer = hsm::SigningKey::open(
//!     "pkcs11:token=prod;object=jwt?module-name=softhsm2&pin-source=file:/run/secrets/pin",
//! )?;
//! let jwt = hsm::sign(&hsm::Claims::new().subject("alice"), &signer)?;
//! # Ok::<(), hsm::Error>(())
//! ```
//!
//! Start with [`SigningKey::open`], which takes a [`Uri`]. Open a key once and share it between any
//! number of threads. It recovers by itself from a lost login, an expired session, a reinserted
//! card or a restarted HSM, and then checks that the device still holds the same key.
//!
//! In these pages a *device* is an HSM or a smartcard. PKCS#11 calls it a token, which is why a URI
//! says `token=` and [`tokens`] lists devices. A *module* is the vendor's PKCS#11 library.
//!
//! | Cargo feature | Adds |
//! |---|---|
//! | `jwe` | the module `jwe`, which decrypts with a key on a device |
//! | `ml-dsa` | ML-DSA keys, on a device that supports PKCS#11 3.2 |
//! | `wrap` | the module `wrap` for backups, and imports to a device that refuses plaintext keys |

#![cfg_attr(docsrs, feature(doc_cfg))]

// Each layer imports only those that stand before it.

mod config;

mod quirks;

mod sys;

mod scheme;

mod module;

mod device;

mod object;

mod key;

#[cfg(feature = "wrap")]
mod transfer;

mod api;

#[cfg(feature = "jwe")]
pub mod jwe;
#[cfg(feature = "wrap")]
pub mod wrap;

pub use jose_core::*;
pub use jose_keys::*;

#[doc(hidden)]
pub use crate::api::Shelf;
pub use crate::{
    api::{
        KeySummary, PinState, SigningKey, TokenSummary, VerifyingKey, certificate, delete,
        delete_certificate, import_certificate, jwks, keys, public_key, tokens,
    },
    config::{Options, Pin, Uri},
    device::Counters,
};
