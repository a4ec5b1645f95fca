//! A JWE in each of its states, and its three serializations.

mod builder;
mod decrypt;
mod decrypted;
mod encrypted;
mod options;
mod parse;

pub use self::{
    builder::Builder, decrypted::Decrypted, encrypted::Encrypted, options::Options, parse::Parsed,
};
