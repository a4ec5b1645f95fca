//! DPoP (RFC 9449): tokens that are bound to a client's key. With each request, the client sends a
//! short signed JWT, called a proof, to show that it holds that key.
//!
//! A client signs a [`NewProof`]. An API passes a [`ProofChecker`] to
//! [`Binding::dpop`](crate::Binding::dpop), and a token endpoint calls
//! [`ProofChecker::check_token_request`].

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
