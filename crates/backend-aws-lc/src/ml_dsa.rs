use aws_lc_rs::signature::{self, ParsedPublicKey, PqdsaKeyPair};
use jose_core::{Algorithm, Error, Signature, Signer};
use jose_keys::backend::{BoundKey, PrivateParts};

use crate::whole::Key;

pub(crate) fn private(key: &BoundKey<'_>) -> Result<Key<PqdsaKeyPair>, Error> {
    let algorithm = match key.algorithm() {
        Algorithm::MlDsa44 => &signature::ML_DSA_44_SIGNING,
        Algorithm::MlDsa65 => &signature::ML_DSA_65_SIGNING,
        Algorithm::MlDsa87 => &signature::ML_DSA_87_SIGNING,
        _ => return Err(key.unsupported()),
    };
    let PrivateParts::MlDsa(seed) = key.private()? else { return Err(key.unsupported()) };
    let pair = PqdsaKeyPair::from_seed(algorithm, seed.expose()).map_err(|_| key.unsupported())?;
    Ok(Key(pair, key.algorithm()))
}

pub(crate) fn public(key: &BoundKey<'_>) -> Result<Key<ParsedPublicKey>, Error> {
    let algorithm = match key.algorithm() {
        Algorithm::MlDsa44 => &signature::ML_DSA_44,
        Algorithm::MlDsa65 => &signature::ML_DSA_65,
        Algorithm::MlDsa87 => &signature::ML_DSA_87,
        _ => return Err(key.unsupported()),
    };
    let parsed = ParsedPublicKey::new(algorithm, key.to_spki()?).map_err(|_| key.unsupported())?;
    Ok(Key(parsed, key.algorithm()))
}

impl Signer for Key<PqdsaKeyPair> {
    fn algorithm(&self) -> Algorithm {
        self.1
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        let mut signature = vec![0; self.0.algorithm().signature_len()];
        self.0.sign(message, &mut signature).map_err(crate::failed)?;
        Ok(signature.into())
    }
}
