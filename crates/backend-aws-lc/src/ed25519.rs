use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, ParsedPublicKey};
use jose_core::{Algorithm, Error, Signature, Signer};
use jose_keys::backend::BoundKey;

use crate::whole::Key;

pub(crate) fn private(key: &BoundKey<'_>) -> Result<Key<Ed25519KeyPair>, Error> {
    let pair =
        Ed25519KeyPair::from_pkcs8(key.to_pkcs8()?.expose()).map_err(|_| key.unsupported())?;
    Ok(Key(pair, key.algorithm()))
}

pub(crate) fn public(key: &BoundKey<'_>) -> Result<Key<ParsedPublicKey>, Error> {
    let parsed = ParsedPublicKey::new(&ED25519, key.to_spki()?).map_err(|_| key.unsupported())?;
    Ok(Key(parsed, key.algorithm()))
}

impl Signer for Key<Ed25519KeyPair> {
    fn algorithm(&self) -> Algorithm {
        self.1
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        Ok(self.0.try_sign(message).map_err(crate::failed)?.as_ref().into())
    }
}
