//! Tokens that carry their key as an `x5c` chain, and tokens that name their signer's certificate.
//!
//! ```
//! # use jose_core::{Claims, Error, Policy};
//! # use jose_keys::backend::Backend;
//! use jose_x509::{Certificate, ChainStore, Leaf};
//!
//! # fn check(jwt: &str, pem: &str, backend: impl Backend + 'static) -> Result<Claims, Error> {
//! let roots = Certificate::parse_all(pem)?;
//! let keys = ChainStore::trusting(roots, Leaf::dns_name("signer.example")).build(backend)?;
//! jose_core::verify(jwt, &keys, &Policy::new())
//! # }
//! ```
//!
//! Nothing is ever fetched. [`Certified`] is the signing side, and [`Subject`] makes certificate
//! requests and self-signed certificates.

#![forbid(unsafe_code)]

// Each module imports only those that stand before it.

mod dn;
mod name;
mod schema;

mod certificate;

mod chain;
mod signature;

mod certified;
mod crl;
mod leaf;
mod rules;
mod subject;
mod x5c;

mod explain;
mod revocation;

mod trust;

mod store;

mod builder;

pub use crate::{
    builder::Builder,
    certificate::Certificate,
    certified::Certified,
    chain::Chain,
    leaf::Leaf,
    store::ChainStore,
    subject::{Request, Subject},
};
