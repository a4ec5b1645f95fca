//! JSON Web Tokens and Signatures, with the cryptography left to a backend.
//!
//! Most programs depend on a backend crate, which re-exports everything here. Depend on this crate
//! directly to write a [`Signer`], or code that works with any backend.
//!
//! [`sign`] and [`verify`] cover the common case. [`Token`] takes the same steps one at a time,
//! [`Policy`] says which tokens are acceptable, and [`jws`] signs bytes that are not claims.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod adapter;
mod algorithm;
mod async_signer;
mod async_store;
mod base64url;
mod claims;
mod clock;
mod compact;
#[cfg(doctest)]
mod compile_fail;
pub mod dangerous;
pub mod ecdsa;
mod error;
mod header;
#[doc(hidden)]
pub mod internal;
mod issuers;
mod json;
pub mod jws;
mod key_list;
mod limits;
mod members;
mod policy;
mod signature_bytes;
mod signer;
mod store;
mod time;
pub mod token;

use alloc::string::String;

use serde::{Serialize, de::DeserializeOwned};

pub use crate::{
    algorithm::{Algorithm, Curve, Family, HashAlgorithm, MlDsaLevel},
    async_signer::{AsyncSigner, BoxFuture},
    async_store::AsyncVerifierStore,
    claims::{Claims, NoExtra},
    error::{Error, ErrorClass, ErrorCode, Quoted},
    header::Header,
    issuers::Issuers,
    limits::Limits,
    policy::Policy,
    signature_bytes::Signature,
    signer::{SignStream, Signer, Verifier, VerifyStream},
    store::{SignerStore, VerifierStore},
    time::NumericDate,
    token::Token,
};

/// Signs `claims` as a compact JWT. The header has `alg`, the signer's `kid`, and `typ`.
///
/// ```
/// # use jose_core::{Claims, Error, Signer};
/// # use std::time::Duration;
/// # fn issue(signer: &dyn Signer) -> Result<String, Error> {
/// let claims = Claims::new().subject("alice").expires_in(Duration::from_secs(900));
/// jose_core::sign(&claims, signer)
/// # }
/// ```
///
/// # Errors
///
/// Returns `usage` if the claims do not serialize as a JSON object. An error from the signer is
/// passed on.
pub fn sign<C, S>(claims: &C, signer: &S) -> Result<String, Error>
where
    C: Serialize + ?Sized,
    S: Signer + ?Sized,
{
    match signer.encoded_header() {
        Some(header) => header.sign(claims, signer),
        None => Token::new(claims).sign(signer),
    }
    .map(Token::into_string)
}

/// Verifies a compact JWT with a key or a store of keys, applies `policy`, and returns the claims.
///
/// ```
/// # use jose_core::{Claims, Error, Policy, Verifier};
/// # fn check(jwt: &str, verifier: &dyn Verifier) -> Result<(), Error> {
/// let policy = Policy::new().issuer("https://id.example").audience("orders");
/// let claims: Claims = jose_core::verify(jwt, verifier, &policy)?;
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Returns an error of the class [`ErrorClass::Rejected`] if the token is at fault. Its
/// [code](ErrorCode) names the first check that failed, such as `signature` or `expired`.
///
/// An error of any other class means that the token could not be checked, for example because an
/// HSM did not answer. The token may be good.
pub fn verify<C: DeserializeOwned>(
    token: &str,
    keys: &(impl VerifierStore + ?Sized),
    policy: &Policy,
) -> Result<C, Error> {
    token::accept(token, keys, policy)
}
