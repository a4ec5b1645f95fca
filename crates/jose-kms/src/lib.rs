//! JSON Web Tokens signed in a key service. Programs use `jose-backend-aws-kms` or
//! `jose-backend-vault`; depend on this crate to add another [`Service`].
//!
//! Every request runs on one thread that this crate starts. So a key works on any executor or on
//! none, and may block inside a runtime.

#![forbid(unsafe_code)]

mod key;
mod options;
mod pinned;
mod retry;
mod runtime;
mod service;

/// What `jose-open` and the backends share with this crate. It is no part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::runtime::block_on;
}

pub use crate::{
    key::SigningKey,
    options::Options,
    service::{Description, Service},
};
