//! The key types that a program holds.

mod any;
mod private;
mod public;
mod secret;

pub(crate) use self::any::Kind;
pub use self::{
    any::{Key, KeyRef},
    private::PrivateKey,
    public::PublicKey,
    secret::Secret,
};
