use aws_lc_rs::digest;
use jose_core::{Error, ErrorCode, HashAlgorithm};
use jose_keys::backend::{Digest, Hasher};

pub(crate) struct Sha2(digest::Context);

impl Hasher for Sha2 {
    fn new(algorithm: HashAlgorithm) -> Result<Self, Error> {
        Ok(Self(digest::Context::new(find(algorithm.output_len())?)))
    }

    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.update(piece);
        Ok(())
    }

    fn finish(self) -> Result<Digest, Error> {
        Digest::new(self.0.finish().as_ref())
    }

    fn digest(algorithm: HashAlgorithm, message: &[u8]) -> Result<Digest, Error> {
        Digest::new(digest::digest(find(algorithm.output_len())?, message).as_ref())
    }
}

/// Converts the bytes of a SHA-2 digest to AWS-LC's own digest type.
pub(crate) fn import(bytes: &[u8]) -> Result<digest::Digest, Error> {
    digest::Digest::import_less_safe(bytes, find(bytes.len())?).map_err(crate::failed)
}

fn find(output_len: usize) -> Result<&'static digest::Algorithm, Error> {
    match output_len {
        32 => Ok(&digest::SHA256),
        48 => Ok(&digest::SHA384),
        64 => Ok(&digest::SHA512),
        _ => Err(Error::new(ErrorCode::Unsupported, "the hash is not SHA-256, SHA-384 or SHA-512")),
    }
}
