//! Verifying keys from a JWKS URL or through OpenID discovery, on an HTTP client that you bring. It
//! runs on tokio, and has no TLS stack. `jose-remote` is this crate with reqwest and rustls.
//!
//! ```
//! # use jose_core::{Claims, Error, Issuers, Policy};
//! # use jose_keys::backend::Backend;
//! # use jose_remote_core::{RemoteKeys, Transport};
//! # async fn check(jwt: &str, backend: impl Backend + 'static, client: impl Transport + 'static) -> Result<(), Error> {
//! let keys = RemoteKeys::discover("https://id.example").build(backend, client)?;
//! let issuers = Issuers::single(keys, Policy::new().audience("orders"));
//! let token = issuers.verify::<Claims>(jwt).await?;
//! # Ok(()) }
//! ```

#![forbid(unsafe_code)]

mod address;
mod builder;
mod cache;
mod fetch;
mod keys;
mod source;
mod state;
mod transport;

/// The version that [`Transport`] takes.
pub use http;

#[doc(hidden)]
pub use crate::address::{Plain, is_loopback};
pub use crate::{builder::Builder, keys::RemoteKeys, state::Health, transport::Transport};
