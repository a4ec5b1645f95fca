//! Signs JSON Web Tokens with a key in AWS KMS.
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
//! The client's credentials need the permissions `kms:GetPublicKey` and `kms:Sign`.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod error;
mod service;

/// The AWS SDK, in the version whose `Client` this crate accepts.
pub use aws_sdk_kms;
pub use jose_core::*;
pub use jose_keys::*;
pub use jose_kms::Options;

pub use crate::service::Kms;

/// A key in AWS KMS. Open it by its id, its ARN or `alias/NAME`. It is pinned to its ARN, so it
/// keeps signing with the same key if the alias moves.
pub type SigningKey = jose_kms::SigningKey<Kms>;
