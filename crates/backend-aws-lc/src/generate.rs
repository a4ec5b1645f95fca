use aws_lc_rs::{
    encoding::AsDer,
    rand,
    rsa::KeySize,
    signature::{self, EcdsaKeyPair, RsaKeyPair},
};
use jose_core::{Curve, Error, ErrorCode};
use jose_keys::{RsaSize, Sensitive, backend::KeyKind};

use crate::failed;

pub(crate) fn key(kind: KeyKind) -> Result<Sensitive, Error> {
    let rsa = |size| Ok(Sensitive::new(RsaKeyPair::generate(size)?.as_der()?.as_ref()));
    let ec = |curve| Ok(Sensitive::new(EcdsaKeyPair::generate(curve)?.to_pkcs8v1()?.as_ref()));
    match kind {
        KeyKind::Rsa(RsaSize::Bits2048) => rsa(KeySize::Rsa2048),
        KeyKind::Rsa(RsaSize::Bits3072) => rsa(KeySize::Rsa3072),
        KeyKind::Rsa(RsaSize::Bits4096) => rsa(KeySize::Rsa4096),
        KeyKind::Ec(Curve::P256) => ec(&signature::ECDSA_P256_SHA256_FIXED_SIGNING),
        KeyKind::Ec(Curve::P384) => ec(&signature::ECDSA_P384_SHA384_FIXED_SIGNING),
        KeyKind::Ec(Curve::P521) => ec(&signature::ECDSA_P521_SHA512_FIXED_SIGNING),
        KeyKind::Ec(Curve::Secp256k1) => ec(&signature::ECDSA_P256K1_SHA256_FIXED_SIGNING),
        KeyKind::Random(len) => {
            let mut bytes = vec![0; len];
            rand::fill(&mut bytes).map(|()| Sensitive::new(bytes))
        }
        _ => {
            return Err(Error::new(
                ErrorCode::Unsupported,
                format_args!("AWS-LC cannot make {kind:?}"),
            ));
        }
    }
    .map_err(failed)
}
