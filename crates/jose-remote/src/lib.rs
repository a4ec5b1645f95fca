//! Fetches and caches the keys that verify tokens, from a JWKS URL or through OpenID discovery.
//! Start with [`RemoteKeys`].
//!
//! It works with any software backend, and runs on tokio, reqwest and rustls with AWS-LC. To use
//! another HTTP client or TLS stack, depend on `jose-remote-core` instead.
//!
//! ```
//! # use jose_core::{Claims, Error, Issuers, Policy};
//! # use jose_keys::backend::Backend;
//! # async fn check(jwt: &str, backend: impl Backend + 'static) -> Result<(), Error> {
//! let keys = jose_remote::RemoteKeys::discover("https://id.example").build(backend)?;
//! let issuers = Issuers::single(keys, Policy::new().audience("orders"));
//! let token = issuers.verify::<Claims>(jwt).await?;
//! # Ok(()) }
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod builder;
mod client;
#[doc(hidden)]
pub mod internal;
mod keys;

pub use jose_remote_core::Health;
/// The version of reqwest that [`Builder::client`] takes.
pub use reqwest;

pub use crate::{builder::Builder, keys::RemoteKeys};
