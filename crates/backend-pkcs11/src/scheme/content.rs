use jose_core::{Error, HashAlgorithm};
use jose_keys::backend::{Digest, Hasher, Sha2};

/// What is signed.
pub(crate) enum Content<'a> {
    Message(&'a [u8]),
    Digest(Digest),
}

impl Content<'_> {
    pub(crate) fn digest(&self, hash: HashAlgorithm) -> Result<Digest, Error> {
        match self {
            Self::Message(message) => Sha2::digest(hash, message),
            Self::Digest(digest) => Ok(digest.clone()),
        }
    }
}
