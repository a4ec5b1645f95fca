//! Checks the OAuth access token of an HTTP request, in any web framework.
//!
//! Build a [`Guard`] at start-up, and give it each [`Request`]. It returns the validated token, or
//! a [`Refusal`] that says how to respond.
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
//! For tower and axum, the `jose-tower` crate wraps this guard in a layer.
//!
//! | Cargo feature | Adds |
//! |---|---|
//! | `binding` (default) | The modules `dpop` and `mtls`, for tokens bound to their owner |
//! | `profiles` (default) | The module `profile`, for access tokens, ID tokens and assertions |
//! | `redis` | A replay store that several instances share |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

// Each module imports only those that stand before it.

mod refusal;
mod request;

mod requirements;
mod source;

#[cfg(feature = "_replay")]
pub mod replay;
#[cfg(any(feature = "binding", feature = "profiles"))]
mod values;

#[cfg(feature = "binding")]
mod confirmation;
#[cfg(feature = "profiles")]
pub mod profile;

#[cfg(feature = "binding")]
pub mod dpop;
#[cfg(feature = "binding")]
pub mod mtls;

#[cfg(feature = "binding")]
mod binding;
#[cfg(feature = "binding")]
#[doc(hidden)]
pub mod internal;

mod guard;

#[cfg(feature = "binding")]
pub use crate::{binding::Binding, confirmation::Confirmation};
pub use crate::{
    guard::{Guard, OptionalGuard},
    refusal::Refusal,
    request::Request,
    requirements::Requirements,
};
