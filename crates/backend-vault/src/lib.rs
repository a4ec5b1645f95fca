//! JSON Web Tokens signed in the transit engine of Vault or OpenBao.
//!
//! ```no_run
//! use jose_backend_vault as vault;
//!
//! let signer = vault::SigningKey::open(&vault::Builder::from_env()?.build()?, "jwt")?;
//! let jwt = vault::sign(&vault::Claims::new().subject("alice"), &signer)?;
//! # Ok::<(), vault::Error>(())
//! ```
//!
//! It needs `read` on `transit/keys/NAME` and `update` on `transit/sign/NAME`.

#![forbid(unsafe_code)]

mod builder;
mod client;
mod connection;
mod environment;
mod refusal;
mod transit;

pub use jose_core::*;
pub use jose_keys::*;
pub use jose_kms::Options;

pub use crate::{builder::Builder, client::Client, transit::Transit};

/// A transit key, pinned to one version: that of `NAME@VERSION`, or for `NAME` the latest.
pub type SigningKey = jose_kms::SigningKey<Transit>;
