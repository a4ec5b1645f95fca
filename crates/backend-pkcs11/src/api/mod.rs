//! What a program calls.

mod access;
mod delete;
mod list;
mod located;
mod publish;
mod signing;
mod verifying;
mod workers;

pub use self::{
    delete::delete,
    list::{KeySummary, PinState, TokenSummary, keys, tokens},
    publish::{jwks, public_key},
    signing::SigningKey,
    verifying::VerifyingKey,
};
