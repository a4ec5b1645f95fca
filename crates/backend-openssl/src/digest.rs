use jose_core::{Error, ErrorCode, HashAlgorithm};
use jose_keys::backend::{Digest, Hasher};
use openssl::{
    md::{Md, MdRef},
    md_ctx::MdCtx,
};

use crate::failed;

pub(crate) struct Sha2(MdCtx);

impl Hasher for Sha2 {
    fn new(algorithm: HashAlgorithm) -> Result<Self, Error> {
        let mut context = MdCtx::new().map_err(failed)?;
        context.digest_init(md(algorithm)?).map_err(failed)?;
        Ok(Self(context))
    }

    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.digest_update(piece).map_err(failed)
    }

    fn finish(mut self) -> Result<Digest, Error> {
        let mut output = [0; 64];
        let len = self.0.digest_final(&mut output).map_err(failed)?;
        Digest::new(&output[..len])
    }
}

pub(crate) fn md(algorithm: HashAlgorithm) -> Result<&'static MdRef, Error> {
    match algorithm {
        HashAlgorithm::Sha256 => Ok(Md::sha256()),
        HashAlgorithm::Sha384 => Ok(Md::sha384()),
        HashAlgorithm::Sha512 => Ok(Md::sha512()),
        other => {
            Err(Error::new(ErrorCode::Unsupported, format_args!("{other:?} is not supported")))
        }
    }
}
