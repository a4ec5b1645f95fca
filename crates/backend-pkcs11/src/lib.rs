//! JSON Web Tokens signed in an HSM or on a smartcard, through PKCS#11.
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
//! One key serves any number of threads. It recovers by itself from a lost login, an expired
//! session, a reinserted card or a restarted HSM, and afterwards proves that it is the same key.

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
