//! Signs JSON Web Tokens with a key in Google Cloud KMS.
//!
//! ```
//! use jose_backend_gcp_kms::{self as kms, google_cloud_kms_v1::client::KeyManagementService};
//!
//! # fn issue(client: &KeyManagementService) -> Result<(), kms::Error> {
//! let name = "projects/shop/locations/global/keyRings/tokens/cryptoKeys/jwt";
//! let signer = kms::SigningKey::open(client, name)?;
//! let jwt = kms::sign(&kms::Claims::new().subject("alice"), &signer)?;
//! # Ok(()) }
//! ```
//!
//! The client's credentials need the permissions `cloudkms.cryptoKeyVersions.useToSign` and
//! `.viewPublicKey`. A name without a version also needs `.list`. This crate has been run only
//! against an imitation of the service.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod algorithm;
mod error;
mod service;

/// Google's SDK, in the version whose `KeyManagementService` this crate accepts.
pub use google_cloud_kms_v1;
pub use jose_core::*;
pub use jose_keys::*;
pub use jose_kms::Options;

pub use crate::service::CloudKms;

/// A key in Google Cloud KMS, pinned to one version.
///
/// Open it as `projects/P/locations/L/keyRings/R/cryptoKeys/K`. The newest enabled version then
/// signs, and `jwks` has every enabled version that can sign a JWT. If you add
/// `/cryptoKeyVersions/N`, only that version is read.
pub type SigningKey = jose_kms::SigningKey<CloudKms>;
