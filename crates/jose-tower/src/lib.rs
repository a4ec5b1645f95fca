//! Bearer-token authentication (RFC 6750) for any tower service, including axum.
//!
//! [`BearerLayer`] checks the token of each request, and a handler receives it as a [`Bearer`].
//!
//! ```
//! # #[cfg(feature = "axum")] {
//! use axum::{Router, routing::get};
//! use jose_core::{Claims, Error, Issuers};
//! use jose_tower::{Bearer, BearerLayer};
//!
//! async fn orders(bearer: Bearer<Claims>) -> String {
//!     format!("orders of {:?}", bearer.claims().sub)
//! }
//!
//! fn app(issuers: Issuers) -> Result<Router, Error> {
//!     let layer = BearerLayer::<Claims>::new(issuers).require_scope("orders:read")?;
//!     Ok(Router::new().route("/orders", get(orders)).layer(layer))
//! }
//! # }
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod bearer;
mod describe;
mod layer;
mod refusal;
mod requirements;
mod route;
mod service;

pub use crate::{
    bearer::Bearer,
    describe::ClientCertificate,
    layer::BearerLayer,
    refusal::{Hook, Refusal, Respond, Standard},
    route::{RouteLayer, RouteService},
    service::BearerService,
};
