//! PKCS#8 under a passphrase.

use jose_core::Error;

use super::material::Material;
use crate::{error, options::KeyOptions};

/// Some ten times what OWASP advises for PBKDF2.
#[cfg(any(feature = "encrypted", feature = "pkcs12"))]
pub(super) const MAX_ITERATIONS: u32 = 10_000_000;

#[cfg(feature = "encrypted")]
pub(super) fn read(der: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    use der::Decode;

    // Some ten times what OWASP advises: seconds of work, and at most 1 GiB.
    const MAX_SCRYPT_BLOCKS: u128 = 1 << 23;

    let legacy = || {
        error::key_error("the key is damaged, or encrypted with a legacy scheme")
            .with_help("convert it: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out key.pem")
    };
    let info = pkcs8::EncryptedPrivateKeyInfoRef::from_der(der).map_err(|_| legacy())?;
    let kdf = &info.encryption_algorithm.pbes2().ok_or_else(legacy)?.kdf;
    let blocks = kdf.scrypt().map_or(0, |scrypt| {
        u128::from(scrypt.cost_parameter)
            * u128::from(scrypt.block_size)
            * u128::from(scrypt.parallelization)
    });
    if blocks > MAX_SCRYPT_BLOCKS
        || kdf.pbkdf2().is_some_and(|kdf| kdf.iteration_count > MAX_ITERATIONS)
    {
        return Err(error::too_costly());
    }
    let plain =
        info.decrypt(options.get_passphrase()?.expose()).map_err(|_| error::wrong_passphrase())?;
    super::der_read::pkcs8(plain.as_bytes(), options)
}

#[cfg(not(feature = "encrypted"))]
pub(super) fn read(_: &[u8], _: &KeyOptions) -> Result<Material, Error> {
    Err(error::needs_feature("an encrypted key", "encrypted"))
}
