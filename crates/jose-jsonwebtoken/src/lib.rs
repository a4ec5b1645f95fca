//! Lets code that signs with the jsonwebtoken crate use a key in an HSM or a key service.
//!
//! Turn on the feature for the major version that your dependency uses: `v10` or `v12`.
//!
//! ```
//! # #[cfg(feature = "v10")]
//! # fn app_key(signer: impl jose_keys::key_pair::KeyPairSigner + 'static) -> Result<(), jose_core::Error> {
//! # use jose_backend_rustcrypto as jose;
//! jose_jsonwebtoken::v10::install(jose::Backend)?; // once, before anything calls jsonwebtoken
//! let key = jose_jsonwebtoken::v10::encoding_key(signer)?; // a `jsonwebtoken::EncodingKey`
//! # Ok(()) }
//! ```
//!
//! jsonwebtoken has one `CryptoProvider` for the whole process. Once this crate's provider is
//! installed, it also signs with every ordinary key and does all verifying, on the backend that you
//! give to `install`.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

#[cfg(any(feature = "v10", feature = "v12"))]
mod keys;
#[cfg(any(feature = "v10", feature = "v12"))]
mod registry;

#[cfg(any(feature = "v10", feature = "v12"))]
#[macro_use]
mod provider;

#[cfg(feature = "v10")]
pub mod v10;
#[cfg(feature = "v12")]
pub mod v12;
