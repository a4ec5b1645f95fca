//! The certificates of a file.

use jose_core::Error;

use super::{
    detect::detect,
    gather,
    item::{Item, Kind},
    read::read,
};
use crate::{
    error::{check_size, key_error},
    options::KeyOptions,
};

/// Their DER, in the file's order. Keys beside them are passed over, and nothing is checked.
///
/// # Errors
///
/// `key` if there is none, or if one is damaged.
pub fn certificates(bytes: &[u8], options: &KeyOptions) -> Result<Vec<Vec<u8>>, Error> {
    check_size("file of certificates", bytes, options.limits.key_bytes)?;
    let items = detect(bytes).map(|form| gather::opened_items(form, options)).transpose()?;
    let items = items.unwrap_or_default();
    if let Some(item) =
        items.iter().find(|it| matches!(it.kind, Kind::Damaged(_) | Kind::Unreadable))
    {
        read(item, None, options)?;
    }
    let der = |item: &Item| item.is_certificate().then(|| item.bytes.expose().to_vec());
    Some(items.iter().filter_map(der).collect::<Vec<_>>()).filter(|all| !all.is_empty()).ok_or_else(
        || {
            key_error("the file holds no certificate as PEM, DER or PKCS#12")
                .with_help("a key or a CRL will not do; a .p7b file needs: openssl pkcs7 -print_certs -in FILE")
        },
    )
}
