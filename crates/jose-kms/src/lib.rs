//! The shared code for signing JSON Web Tokens in a key service.
//!
//! Programs use the backend crate of their service, such as `jose-backend-vault`. Depend on this
//! crate only to add another [`Service`].
//!
//! Every request runs on one thread that this crate starts. A key therefore works with any async
//! executor or with none, and its blocking methods may be called from inside a runtime.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod key;
mod mu;
mod options;
mod pinned;
mod retry;
mod runtime;
mod service;
mod transport;

/// What `jose-open` and the backends share with this crate. It is no part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        mu::external_mu,
        runtime::block_on,
        transport::{error_name, unreached},
    };
}

pub use crate::{
    key::SigningKey,
    options::Options,
    retry::Retry,
    service::{Description, Service},
};
