//! Every test that needs no HSM.

mod adapters;
mod allocations;
mod backends;
mod bearer;
mod bound;
mod cache;
mod certified;
mod chains;
mod claims;
mod interop;
mod issuers;
mod jwe;
mod jwe_forms;
mod jwe_keys;
mod jwks;
mod jws;
mod key_forms;
mod key_refusals;
mod key_services;
mod key_sources;
mod key_wrapping;
mod limits;
mod ml_dsa;
mod opening;
mod policy;
mod porting;
mod profiles;
mod providers;
mod real_provider;
mod remote;
mod remote_faults;
mod requests;
mod revocation;
mod revocation_property;
mod rfc_examples;
mod ring_revocation;
mod rings;
mod robustness;
mod tokens;
mod traits;
mod uri;

use jose_core::{Algorithm, Error, Policy};
use jose_tests::Pair;
use serde_json::Value;

#[global_allocator]
static ALLOCATOR: jose_tests::allocations::Counting = jose_tests::allocations::Counting;

const HEADER: &str = r#"{"alg":"HS256"}"#;

/// Verifies a token from `jose_tests::hs256`.
fn verify(token: &str, policy: &Policy) -> Result<Value, Error> {
    jose_core::verify(token, &Pair::of(Algorithm::Hs256).verifier, policy)
}
