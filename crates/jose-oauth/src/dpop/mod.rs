//! Tokens that are bound to a key, which the client proves with each request (DPoP, RFC 9449).
//!
//! A client signs a [`NewProof`]. A server has a [`ProofChecker`], which it gives to
//! [`Binding::dpop`](crate::Binding::dpop), or calls itself at its token endpoint.

// Each module imports only those that stand before it.

mod keys;
mod nonces;
mod target;

mod checker;
mod new_proof;

pub use self::{
    checker::{Proof, ProofChecker},
    new_proof::NewProof,
};

const TYPE: &str = "dpop+jwt";
