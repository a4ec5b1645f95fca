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

mod counters;
mod create;
mod device;
mod fault;
#[allow(unsafe_code)]
mod ffi;
mod host;
mod key;
mod list;
mod located;
mod mechanism;
mod module;
mod object;
mod options;
mod pin;
mod process;
mod signing;
mod turnstile;
mod uri;
mod verifying;
mod workers;

pub use jose_core::*;
pub use jose_keys::*;

pub use crate::{
    counters::Counters,
    list::{KeySummary, PinState, TokenSummary, jwks, keys, public_key, tokens},
    options::Options,
    pin::Pin,
    signing::SigningKey,
    uri::Uri,
    verifying::VerifyingKey,
};
