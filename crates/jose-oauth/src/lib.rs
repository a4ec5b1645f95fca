//! Checks the access token of an HTTP request, for any framework.
//!
//! ```
//! use jose_core::{Claims, Error, Issuers};
//! use jose_oauth::{Guard, Request};
//!
//! async fn status(issuers: Issuers, authorization: &[u8]) -> Result<u16, Error> {
//!     let guard = Guard::<Claims>::new(issuers).require_scope("orders:read")?;
//!     let request = Request::new("GET", "/orders", [("authorization", authorization)]);
//!     Ok(match guard.check(&request).await {
//!         Ok(_token) => 200,
//!         Err(refusal) => refusal.status(),
//!     })
//! }
//! ```
//!
//! `jose-tower` is this [`Guard`] as a layer for tower and axum.

#![forbid(unsafe_code)]

// Each module imports only those that stand before it.

mod refusal;
mod request;

mod requirements;
mod source;

mod guard;

pub use crate::{
    guard::{Guard, OptionalGuard},
    refusal::Refusal,
    request::Request,
    requirements::Requirements,
};
