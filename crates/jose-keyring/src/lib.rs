//! Rotates signing keys on a schedule, across any number of instances, with no database and no
//! coordinator.
//!
//! A [`Ring`] is a set of keys that take turns to sign. They are kept in a [`Store`]: a
//! [`Directory`], or with the feature `pkcs11` an HSM.
//!
//! ```
//! # use std::time::Duration;
//! # use jose_core::{Claims, Error};
//! use jose_keyring::{Directory, Ring, Rotation};
//!
//! # fn issue(backend: impl jose_keys::backend::Backend + 'static) -> Result<(), Error> {
//! let ring = Ring::open(Directory::new("/var/lib/issuer/keys", backend))?;
//! ring.rotate(&Rotation::new().every(Duration::from_secs(90 * 86_400)))?; // now, and from a timer
//! let (jwt, published) = (ring.sign(&Claims::new().subject("alice"))?, ring.jwks()?.to_json());
//! # Ok(()) }
//! ```
//!
//! The schedule is in the keys' names: `jwt-20270101T000000Z-ES256` signs from that time. If a key
//! is stolen, [`Ring::revoke`] replaces and destroys it.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

// Each module imports only those that stand before it.

mod name;
mod options;
mod store;

mod directory;
mod key;
#[cfg(feature = "pkcs11")]
mod pkcs11;

mod schedule;

mod view;

mod ring;

mod revocation;
mod upkeep;
mod verifier;

#[cfg(feature = "pkcs11")]
pub use crate::pkcs11::Pkcs11;
pub use crate::{
    directory::Directory,
    key::RingKey,
    options::{Options, Rotation},
    revocation::{Revocation, Revoked},
    ring::Ring,
    schedule::State,
    store::{Entry, KeyPair, Store},
    verifier::RingVerifier,
    view::Health,
};
