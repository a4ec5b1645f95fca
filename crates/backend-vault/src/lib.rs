//! Signs JSON Web Tokens with a key in the transit engine of Vault or OpenBao.
//!
//! ```no_run
//! use jose_backend_vault as vault;
//!
//! let signer = vault::SigningKey::open(&vault::Builder::from_env()?.build()?, "jwt")?;
//! let jwt = vault::sign(&vault::Claims::new().subject("alice"), &signer)?;
//! # Ok::<(), vault::Error>(())
//! ```
//!
//! The Vault token needs the capabilities `read` on `transit/keys/NAME` and `update` on
//! `transit/sign/NAME`.

#![cfg_attr(docsrs, feature(doc_cfg))]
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

/// A key in the transit engine, pinned to one version.
///
/// Open it as `NAME` for the latest version, or as `NAME@VERSION`. Either way, `jwks` has every
/// version that can still verify.
pub type SigningKey = jose_kms::SigningKey<Transit>;
