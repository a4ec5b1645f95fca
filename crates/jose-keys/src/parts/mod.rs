//! The numbers that make up a key, and the checks on them.

mod any;
pub(crate) mod ec;
pub(crate) mod ed25519;
pub(crate) mod ml_dsa;
mod numbers;
mod random;
pub(crate) mod rsa;
pub(crate) mod x25519;

pub use self::{
    any::KeyKind,
    numbers::{PrivateParts, PublicParts, RsaPrivateParts},
    rsa::RsaSize,
};
pub(crate) use self::{
    any::{BuiltIn, Maker, generate},
    numbers::{Pair, halves_disagree, left_pad},
};
