//! What a backend implements, and what all backends share.
//!
//! A program needs this module only to choose its backend at run time, through `&dyn Backend`.

mod bound;
mod keys;
mod mac;
mod prehashed;
mod provider;
mod sha;

pub use self::{
    bound::BoundKey,
    keys::{SigningKey, VerifyingKey},
    mac::{Hmac, Mac, MacStream},
    prehashed::{Digest, Hasher, Prehashed, SignDigest, VerifyDigest},
    provider::Backend,
    sha::Sha2,
};
pub use crate::parts::{KeyKind, PrivateParts, PublicParts, RsaPrivateParts};
