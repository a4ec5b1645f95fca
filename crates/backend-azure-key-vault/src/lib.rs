//! Signs JSON Web Tokens with a key in Azure Key Vault or Managed HSM.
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
//! The client's credentials need the key permissions `get` and `sign`. A name without a version
//! also needs `list`. This crate has been run only against an imitation of the service.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod error;
mod service;

/// The core of Azure's SDK, in the version whose `TokenCredential` a `KeyClient` accepts.
pub use azure_core;
/// Azure's SDK for keys, in the version whose `KeyClient` this crate accepts.
pub use azure_security_keyvault_keys;
pub use jose_core::*;
pub use jose_keys::*;
pub use jose_kms::Options;

pub use crate::service::{KeyVault, client_options};

/// A key in Azure Key Vault or Managed HSM, pinned to one version.
///
/// If you open it as `KEY`, the newest version that is enabled and within its validity dates signs,
/// and `jwks` has every enabled version that may sign or verify. If you open it as `KEY/VERSION`,
/// only that version is read.
pub type SigningKey = jose_kms::SigningKey<KeyVault>;
