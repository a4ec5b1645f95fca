//! Signing with RSA and ECDSA.

use aws_lc_rs::signature::{self, EcdsaKeyPair, RsaEncoding, RsaKeyPair};
use jose_core::{Algorithm, Curve, Error, ecdsa};
use jose_keys::backend::{BoundKey, SignDigest};

use crate::{digest, failed};

pub(crate) enum Key {
    Rsa(RsaKeyPair, &'static dyn RsaEncoding),
    Ecdsa(EcdsaKeyPair, Curve),
}

impl Key {
    pub(crate) fn new(key: &BoundKey<'_>) -> Result<Self, Error> {
        let der = key.to_pkcs8()?;
        let rsa =
            |padding| RsaKeyPair::from_pkcs8(der.expose()).map(|pair| Self::Rsa(pair, padding));
        let ecdsa = |scheme, curve| {
            EcdsaKeyPair::from_pkcs8(scheme, der.expose()).map(|pair| Self::Ecdsa(pair, curve))
        };
        match key.algorithm() {
            Algorithm::Rs256 => rsa(&signature::RSA_PKCS1_SHA256),
            Algorithm::Rs384 => rsa(&signature::RSA_PKCS1_SHA384),
            Algorithm::Rs512 => rsa(&signature::RSA_PKCS1_SHA512),
            Algorithm::Ps256 => rsa(&signature::RSA_PSS_SHA256),
            Algorithm::Ps384 => rsa(&signature::RSA_PSS_SHA384),
            Algorithm::Ps512 => rsa(&signature::RSA_PSS_SHA512),
            Algorithm::Es256 => ecdsa(&signature::ECDSA_P256_SHA256_ASN1_SIGNING, Curve::P256),
            Algorithm::Es384 => ecdsa(&signature::ECDSA_P384_SHA384_ASN1_SIGNING, Curve::P384),
            Algorithm::Es512 => ecdsa(&signature::ECDSA_P521_SHA512_ASN1_SIGNING, Curve::P521),
            Algorithm::Es256K => {
                ecdsa(&signature::ECDSA_P256K1_SHA256_ASN1_SIGNING, Curve::Secp256k1)
            }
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
            // AWS-LC always makes DER, and its own conversion to r‖s is slower than ours.
            Self::Ecdsa(pair, curve) => {
                let der = pair.sign_digest(&digest).map_err(failed)?;
                ecdsa::der_to_jose(*curve, der.as_ref()).map(Vec::from)
            }
        }
    }
}
