//! The interface between keys and cryptographic libraries.
//!
//! Most programs use the `SigningKey` and `VerifyingKey` of their backend crate, and do not need
//! this module. Use it to choose a backend at run time, through `&dyn Backend`, or to write a
//! backend. In both cases, start at [`Backend`].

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
