//! What `josectl` shares with this crate. It is no part of the API.

#![allow(clippy::missing_errors_doc)]

use jose_core::Error;

use crate::{
    dpop::{Proof, ProofChecker},
    request::Request,
};

/// Checks a proof, but neither its nonce nor whether it is a replay. A command has no state for those.
pub fn check_proof_without_state(
    checker: &ProofChecker,
    request: &Request<'_>,
    access_token: Option<&str>,
) -> Result<Proof, Error> {
    checker.check_without_state(request, access_token)
}
