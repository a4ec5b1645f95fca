use jose_core::{Error, ErrorCode, HashAlgorithm};
use sha2::Digest as _;

use super::prehashed::{Digest, Hasher};

/// SHA-2 from RustCrypto, for a backend that has none of its own.
#[derive(Clone, Debug)]
pub struct Sha2(State);

#[derive(Clone, Debug)]
enum State {
    Sha256(sha2::Sha256),
    Sha384(sha2::Sha384),
    Sha512(sha2::Sha512),
}

impl Hasher for Sha2 {
    fn new(algorithm: HashAlgorithm) -> Result<Self, Error> {
        Ok(Self(match algorithm {
            HashAlgorithm::Sha256 => State::Sha256(sha2::Sha256::new()),
            HashAlgorithm::Sha384 => State::Sha384(sha2::Sha384::new()),
            HashAlgorithm::Sha512 => State::Sha512(sha2::Sha512::new()),
            other => {
                return Err(Error::new(
                    ErrorCode::Unsupported,
                    format_args!("{other:?} is not supported"),
                ));
            }
        }))
    }

    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        match &mut self.0 {
            State::Sha256(state) => state.update(piece),
            State::Sha384(state) => state.update(piece),
            State::Sha512(state) => state.update(piece),
        }
        Ok(())
    }

    fn finish(self) -> Result<Digest, Error> {
        match self.0 {
            State::Sha256(state) => Digest::new(&state.finalize()),
            State::Sha384(state) => Digest::new(&state.finalize()),
            State::Sha512(state) => Digest::new(&state.finalize()),
        }
    }
}
