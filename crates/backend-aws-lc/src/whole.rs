//! Keys that take the whole message, and not a digest.

use aws_lc_rs::signature::ParsedPublicKey;
use jose_core::{Algorithm, Error, Verifier};

pub(crate) struct Key<K>(pub(crate) K, pub(crate) Algorithm);

impl Verifier for Key<ParsedPublicKey> {
    fn algorithm(&self) -> Algorithm {
        self.1
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.0.verify_sig(message, signature).map_err(|_| Error::bad_signature())
    }
}
