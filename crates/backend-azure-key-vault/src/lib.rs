//! JSON Web Tokens signed in Azure Key Vault or Managed HSM.
//!
//! ```
//! use jose_backend_azure_key_vault::{self as azure, azure_security_keyvault_keys::KeyClient};
//! # use {azure::azure_core::credentials::TokenCredential, std::sync::Arc};
//!
//! # fn issue(credential: Arc<dyn TokenCredential>) -> Result<(), Box<dyn std::error::Error>> {
//! let options = Some(azure::client_options());
//! let client = Arc::new(KeyClient::new("https://shop.vault.azure.net", credential, options)?);
//! let signer = azure::SigningKey::open(&client, "jwt")?;
//! let jwt = azure::sign(&azure::Claims::new().subject("alice"), &signer)?;
//! # Ok(()) }
//! ```
//!
//! It needs the key permissions `get` and `sign`. A name without a version also needs `list`. This
//! crate has been run only against an imitation of the service.

#![forbid(unsafe_code)]

mod error;
mod service;

/// The version whose `TokenCredential` a client takes.
pub use azure_core;
/// The version whose `KeyClient` a key is opened with.
pub use azure_security_keyvault_keys;
pub use jose_core::*;
pub use jose_keys::*;
pub use jose_kms::Options;

pub use crate::service::{KeyVault, client_options};

/// A key in Azure Key Vault or Managed HSM, pinned to one version.
///
/// With the name `KEY`, the newest enabled version signs, and `jwks` has every enabled one. With
/// `KEY/VERSION`, only that version is read.
pub type SigningKey = jose_kms::SigningKey<KeyVault>;
