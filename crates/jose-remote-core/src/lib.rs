//! Fetches and caches the keys that verify tokens, from a JWKS URL or through OpenID discovery,
//! with an HTTP client that you supply.
//!
//! Implement [`Transport`] for your client, and build a [`RemoteKeys`] with it. This crate runs on
//! tokio and has no TLS stack. If reqwest and rustls suit you, use `jose-remote` instead.
//!
//! ```
//! # use jose_core::{Claims, Error, Issuers, Policy};
//! # use jose_keys::backend::Backend;
//! # use jose_remote_core::{RemoteKeys, Transport};
//! # async fn check(jwt: &str, backend: impl Backend + 'static, client: impl Transport + 'static)
//! #     -> Result<(), Error> {
//! let keys = RemoteKeys::discover("https://id.example").build(backend, client)?;
//! let issuers = Issuers::single(keys, Policy::new().audience("orders"));
//! let token = issuers.verify::<Claims>(jwt).await?;
//! # Ok(()) }
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod address;
mod builder;
mod cache;
mod fetch;
mod keys;
mod source;
mod state;
mod transport;

/// The version of the `http` crate that [`Transport`] uses.
pub use http;

#[doc(hidden)]
pub use crate::address::{Plain, is_loopback};
pub use crate::{builder::Builder, keys::RemoteKeys, state::Health, transport::Transport};
