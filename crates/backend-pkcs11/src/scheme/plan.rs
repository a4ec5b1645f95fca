//! The mechanism for each algorithm, and the input that it takes.

use std::borrow::Cow;

use cryptoki::mechanism::{
    Mechanism, MechanismType,
    dsa::{HedgeType, SignAdditionalContext},
    eddsa::{EddsaParams, EddsaSignatureScheme},
    rsa::{PkcsMgfType, PkcsPssParams},
};
use cryptoki_sys::CK_MECHANISM_TYPE;
use jose_core::{Algorithm, Error, ErrorCode, Family, HashAlgorithm};

use super::{content::Content, host};

/// How one algorithm runs on one device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) algorithm: Algorithm,
    /// Set if the host hashes, which is the portable way and sends the least.
    pub(crate) host_hash: Option<HashAlgorithm>,
}

impl Plan {
    pub(crate) fn choose(
        algorithm: Algorithm,
        offered: &[CK_MECHANISM_TYPE],
    ) -> Result<Self, Error> {
        let raw =
            algorithm.family().hash().filter(|_| !matches!(algorithm.family(), Family::Hmac(_)));
        let plans = [raw, None].map(|host_hash| Self { algorithm, host_hash });
        plans.into_iter().find(|plan| plan.is_among(offered)).ok_or_else(|| unsupported(algorithm))
    }

    pub(super) fn is_among(self, mechanisms: &[CK_MECHANISM_TYPE]) -> bool {
        self.mechanism().is_ok_and(|how| mechanisms.contains(&how.mechanism_type()))
    }

    pub(crate) fn mechanism(self) -> Result<Mechanism<'static>, Error> {
        use {Algorithm::*, Mechanism as M};
        let pss = |hash_alg, mgf, len: cryptoki_sys::CK_ULONG| PkcsPssParams {
            hash_alg,
            mgf,
            s_len: len.into(),
        };
        let pss256 = pss(MechanismType::SHA256, PkcsMgfType::MGF1_SHA256, 32);
        let pss384 = pss(MechanismType::SHA384, PkcsMgfType::MGF1_SHA384, 48);
        let pss512 = pss(MechanismType::SHA512, PkcsMgfType::MGF1_SHA512, 64);
        let either = |raw, hashing| if self.host_hash.is_some() { raw } else { hashing };
        Ok(match self.algorithm {
            Hs256 => M::Sha256Hmac,
            Hs384 => M::Sha384Hmac,
            Hs512 => M::Sha512Hmac,
            Rs256 => either(M::RsaPkcs, M::Sha256RsaPkcs),
            Rs384 => either(M::RsaPkcs, M::Sha384RsaPkcs),
            Rs512 => either(M::RsaPkcs, M::Sha512RsaPkcs),
            Ps256 => either(M::RsaPkcsPss(pss256), M::Sha256RsaPkcsPss(pss256)),
            Ps384 => either(M::RsaPkcsPss(pss384), M::Sha384RsaPkcsPss(pss384)),
            Ps512 => either(M::RsaPkcsPss(pss512), M::Sha512RsaPkcsPss(pss512)),
            Es256 | Es256K => either(M::Ecdsa, M::EcdsaSha256),
            Es384 => either(M::Ecdsa, M::EcdsaSha384),
            Es512 => either(M::Ecdsa, M::EcdsaSha512),
            EdDsa | Ed25519 => M::Eddsa(EddsaParams::new(EddsaSignatureScheme::Pure)),
            MlDsa44 | MlDsa65 | MlDsa87 => {
                M::MlDsa(SignAdditionalContext::new(HedgeType::Preferred, None))
            }
            other => return Err(unsupported(other)),
        })
    }

    /// The bytes to hand to the mechanism.
    pub(crate) fn input<'a>(self, content: &Content<'a>) -> Result<Cow<'a, [u8]>, Error> {
        match (self.host_hash, content) {
            (Some(hash), _) => {
                let prefix = match self.algorithm.family() {
                    Family::RsaPkcs1(_) => host::pkcs1(hash)?.prefix,
                    _ => Box::default(),
                };
                Ok([&prefix, content.digest(hash)?.as_bytes()].concat().into())
            }
            (None, Content::Message(message)) => Ok(Cow::Borrowed(message)),
            (None, Content::Digest(_)) => Err(unsupported(self.algorithm)),
        }
    }
}

fn unsupported(algorithm: Algorithm) -> Error {
    Error::new(ErrorCode::Unsupported, format_args!("the token has no mechanism for {algorithm}"))
}
