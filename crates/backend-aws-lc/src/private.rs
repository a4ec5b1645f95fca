//! Signing with RSA and ECDSA.

use aws_lc_rs::signature::{self, EcdsaKeyPair, RsaEncoding, RsaKeyPair};
use jose_core::{Algorithm, Error};
use jose_keys::backend::{BoundKey, SignDigest};

use crate::{digest, failed};

pub(crate) enum Key {
    Rsa(RsaKeyPair, &'static dyn RsaEncoding),
    Ecdsa(EcdsaKeyPair),
}

impl Key {
    pub(crate) fn new(key: &BoundKey<'_>) -> Result<Self, Error> {
        let der = key.to_pkcs8()?;
        let rsa =
            |padding| RsaKeyPair::from_pkcs8(der.expose()).map(|pair| Self::Rsa(pair, padding));
        let ecdsa = |curve| EcdsaKeyPair::from_pkcs8(curve, der.expose()).map(Self::Ecdsa);
        match key.algorithm() {
            Algorithm::Rs256 => rsa(&signature::RSA_PKCS1_SHA256),
            Algorithm::Rs384 => rsa(&signature::RSA_PKCS1_SHA384),
            Algorithm::Rs512 => rsa(&signature::RSA_PKCS1_SHA512),
            Algorithm::Ps256 => rsa(&signature::RSA_PSS_SHA256),
            Algorithm::Ps384 => rsa(&signature::RSA_PSS_SHA384),
            Algorithm::Ps512 => rsa(&signature::RSA_PSS_SHA512),
            Algorithm::Es256 => ecdsa(&signature::ECDSA_P256_SHA256_FIXED_SIGNING),
            Algorithm::Es384 => ecdsa(&signature::ECDSA_P384_SHA384_FIXED_SIGNING),
            Algorithm::Es512 => ecdsa(&signature::ECDSA_P521_SHA512_FIXED_SIGNING),
            Algorithm::Es256K => ecdsa(&signature::ECDSA_P256K1_SHA256_FIXED_SIGNING),
            _ => return Err(key.unsupported()),
        }
        .map_err(|_| key.unsupported().with_help("AWS-LC signs with RSA keys of 2048 to 8192 bits"))
    }
}

impl SignDigest for Key {
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error> {
        let digest = digest::import(digest)?;
        match self {
            Self::Rsa(pair, padding) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign_digest(*padding, &digest, &mut signature).map_err(failed)?;
                Ok(signature)
            }
            Self::Ecdsa(pair) => Ok(pair.sign_digest(&digest).map_err(failed)?.as_ref().into()),
        }
    }
}
