//! Opens a signing key from one configuration string, whether the key is in a file, an HSM or a key
//! service. Start with [`Opener`].
//!
//! ```
//! # use jose_core::{Claims, Error};
//! # fn issue(setting: &str, backend: impl jose_keys::backend::Backend + 'static) -> Result<(), Error> {
//! let key = jose_open::Opener::new(backend).open(setting)?;
//! let jwt = jose_core::sign(&Claims::new().subject("alice"), &key)?;
//! let published = key.jwks().to_json();
//! # Ok(()) }
//! ```
//!
//! | The setting | Names | Cargo feature |
//! |---|---|---|
//! | `PATH`, `env:VARIABLE`, `-` | a key in a file, in a variable or on standard input | |
//! | `pkcs11:…` | a key in an HSM or on a smartcard | `pkcs11` |
//! | `awskms:///KEY` | a key in AWS KMS | `aws-kms` |
//! | `azurekms://HOST/KEY` | a key in Azure Key Vault | `azure-key-vault` |
//! | `gcpkms://projects/…` | a key in Google Cloud KMS | `gcp-kms` |
//! | `hashivault://NAME`, `openbao://NAME` | a transit key in Vault or OpenBao | `vault` |
//!
//! The feature `ring` adds `Opener::open_ring`, for keys that rotate on a schedule. The feature
//! `ml-dsa` adds ML-DSA keys on a device or in a key service.
//!
//! A setting can read any file and load any PKCS#11 module, so it must come from your own
//! configuration and never from a client.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

// Each module imports only those that stand before it.

mod key;
mod settings;
mod stored;

mod services;

mod place;

mod opener;

#[cfg(feature = "ring")]
mod ring;

/// What `josectl` shares with this crate. It is no part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        place::Place,
        stored::{no_file_name, read, read_file, read_variable, signing_key},
    };
}

pub use crate::{key::SigningKey, opener::Opener, settings::Settings};
