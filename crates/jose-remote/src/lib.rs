//! Verifying keys from a JWKS URL or through OpenID discovery, on any backend. It runs on tokio,
//! reqwest and rustls with AWS-LC; `jose-remote-core` is the same on an HTTP client that you bring.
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

#![forbid(unsafe_code)]

mod builder;
mod client;
#[doc(hidden)]
pub mod internal;
mod keys;

pub use jose_remote_core::Health;
/// The version that [`Builder::client`] takes.
pub use reqwest;

pub use crate::{builder::Builder, keys::RemoteKeys};
