//! What a program calls.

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

#[cfg(feature = "jwe")]
pub(crate) use self::{access::Opened, located::named, workers::Workers};
pub use self::{
    certificate::certificate,
    delete::delete,
    list::{KeySummary, PinState, TokenSummary, keys, tokens},
    publish::{jwks, public_key},
    shelf::Shelf,
    signing::SigningKey,
    verifying::VerifyingKey,
};
