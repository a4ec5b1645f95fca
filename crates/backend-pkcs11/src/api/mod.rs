//! The public types and functions.

mod access;
mod certificate;
mod delete;
mod list;
mod located;
mod publish;
mod shelf;
mod signing;
mod verifying;
mod workers;

#[cfg(any(feature = "jwe", feature = "wrap"))]
pub(crate) use self::access::Opened;
pub use self::{
    certificate::{certificate, delete_certificate, import_certificate},
    delete::delete,
    list::{KeySummary, PinState, TokenSummary, keys, tokens},
    publish::{jwks, public_key},
    shelf::Shelf,
    signing::SigningKey,
    verifying::VerifyingKey,
};
#[cfg(feature = "jwe")]
pub(crate) use self::{located::named, workers::Workers};
