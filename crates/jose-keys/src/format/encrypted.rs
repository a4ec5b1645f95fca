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

    let legacy = || {
        error::key_error("the key is damaged, or encrypted with a legacy scheme")
            .with_help("convert it: openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out key.pem")
    };
    let info = pkcs8::EncryptedPrivateKeyInfoRef::from_der(der).map_err(|_| legacy())?;
    let kdf = &info.encryption_algorithm.pbes2().ok_or_else(legacy)?.kdf;
    if let Some(it) = kdf.scrypt() {
        check_scrypt(it.cost_parameter, it.block_size.into(), it.parallelization.into())?;
    }
    match kdf.pbkdf2().map(|it| it.iteration_count) {
        Some(0) => {
            return Err(error::key_error("the key is damaged: its count of iterations is zero"));
        }
        Some(count) if count > MAX_ITERATIONS => return Err(error::too_costly()),
        _ => {}
    }
    let plain =
        info.decrypt(options.get_passphrase()?.expose()).map_err(|_| error::wrong_passphrase())?;
    super::der_read::pkcs8(plain.as_bytes(), options)
}

/// RFC 7914 §2. The pkcs5 crate panics on a cost of zero.
#[cfg(any(feature = "encrypted", feature = "pkcs12"))]
pub(super) fn check_scrypt(cost: u64, block_size: u64, parallel: u64) -> Result<(), Error> {
    // Some ten times what OWASP advises: seconds of work, and at most 1 GiB.
    const MAX_BLOCKS: u64 = 1 << 23;

    if cost < 2 || !cost.is_power_of_two() || block_size == 0 || parallel == 0 {
        return Err(error::key_error("the key is damaged: its scrypt parameters are impossible"));
    }
    match cost.saturating_mul(block_size).saturating_mul(parallel) {
        ..=MAX_BLOCKS => Ok(()),
        _ => Err(error::too_costly()),
    }
}

#[cfg(not(feature = "encrypted"))]
pub(super) fn read(_: &[u8], _: &KeyOptions) -> Result<Material, Error> {
    Err(error::needs_feature("an encrypted key", "encrypted"))
}
