//! JSON Web Tokens signed in AWS KMS.
//!
//! ```
//! use jose_backend_aws_kms as kms;
//!
//! # fn issue(client: &aws_sdk_kms::Client) -> Result<(), kms::Error> {
//! let signer = kms::SigningKey::open(client, "alias/jwt")?;
//! let jwt = kms::sign(&kms::Claims::new().subject("alice"), &signer)?;
//! # Ok(()) }
//! ```
//!
//! It needs the permissions `kms:GetPublicKey` and `kms:Sign`.

#![forbid(unsafe_code)]

mod error;
mod service;

/// The version whose `Client` a key is opened with.
pub use aws_sdk_kms;
pub use jose_core::*;
pub use jose_keys::*;
pub use jose_kms::Options;

pub use crate::service::Kms;

/// A key in AWS KMS, opened by its id, its ARN or `alias/NAME`, and pinned to its ARN.
pub type SigningKey = jose_kms::SigningKey<Kms>;
