//! X.509 certificates for JWTs and JWS.
//!
//! [`ChainStore`] verifies a token with the key in its own `x5c` header, after it has validated
//! that certificate chain against roots that you trust.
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
//! This crate never fetches certificates or CRLs. When you sign, [`Certified`] names your
//! certificate in the header. [`Subject`] makes certificate requests and self-signed certificates.

#![cfg_attr(docsrs, feature(doc_cfg))]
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
    subject::{CertificateRequest, Subject},
};
