//! What a program calls.

mod list;
mod located;
mod signing;
mod verifying;
mod workers;

pub use self::{
    list::{KeySummary, PinState, TokenSummary, jwks, keys, public_key, tokens},
    signing::SigningKey,
    verifying::VerifyingKey,
};
