use jose_core::{Curve, Error, ErrorCode};
use jose_keys::{Sensitive, backend::KeyKind};
use openssl::{
    error::ErrorStack,
    nid::Nid,
    pkey::Id,
    pkey_ctx::{PkeyCtx, PkeyCtxRef},
    rand::rand_bytes,
};

use crate::failed;

pub(crate) fn key(kind: KeyKind) -> Result<Sensitive, Error> {
    let ec = |curve| pair(Id::EC, |context| context.set_ec_paramgen_curve_nid(curve));
    match kind {
        KeyKind::Rsa(size) => pair(Id::RSA, |context| {
            context.set_rsa_keygen_bits(size.bits().try_into().unwrap_or(u32::MAX))
        }),
        KeyKind::Ec(Curve::P256) => ec(Nid::X9_62_PRIME256V1),
        KeyKind::Ec(Curve::P384) => ec(Nid::SECP384R1),
        KeyKind::Ec(Curve::P521) => ec(Nid::SECP521R1),
        KeyKind::Ec(Curve::Secp256k1) => ec(Nid::SECP256K1),
        KeyKind::Random(len) => {
            let mut bytes = vec![0; len];
            rand_bytes(&mut bytes).map(|()| Sensitive::new(bytes))
        }
        _ => {
            return Err(Error::new(
                ErrorCode::Unsupported,
                format_args!("OpenSSL cannot make {kind:?}"),
            ));
        }
    }
    .map_err(failed)
}

/// Generates a key pair through the EVP interface, so that the configured provider does the work.
fn pair(
    id: Id,
    describe: impl FnOnce(&mut PkeyCtxRef<()>) -> Result<(), ErrorStack>,
) -> Result<Sensitive, ErrorStack> {
    let mut context = PkeyCtx::new_id(id)?;
    context.keygen_init()?;
    describe(&mut context)?;
    context.keygen()?.private_key_to_pkcs8().map(Sensitive::new)
}
