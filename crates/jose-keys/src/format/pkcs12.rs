//! PKCS#12: `.p12` and `.pfx` files.

use jose_core::Error;

use super::item::Item;
use crate::{error::key_error, options::KeyOptions};

const CONVERT: &str = "convert it: openssl pkcs12 -in FILE -nocerts -out key.pem";

/// Returns the keys and certificates in a PKCS#12 file.
#[cfg(feature = "pkcs12")]
pub(super) fn open(der: &[u8], options: &KeyOptions) -> Result<Vec<Item>, Error> {
    use p12_keystore::{Pkcs12Archive, error::Error as Refusal};

    use super::{binary::Binary, encrypted::MAX_ITERATIONS, item::Kind};
    use crate::error::{too_costly, wrong_passphrase};

    // The reader bounds each count, and not their sum.
    if iterations(der, 24) > MAX_ITERATIONS {
        return Err(too_costly());
    }
    check_scrypt_within(der)?;
    let is_locked = |refusal: &Refusal| {
        matches!(refusal, Refusal::MacError(_) | Refusal::Pkcs5Error(_) | Refusal::UnpadError)
    };
    // Many such files have an empty passphrase, and nobody should be asked for that.
    let archive = match Pkcs12Archive::from_pkcs12(der, "") {
        Err(refusal) if is_locked(&refusal) => {
            let passphrase = options.get_passphrase()?;
            Pkcs12Archive::from_pkcs12(
                der,
                str::from_utf8(passphrase.expose()).map_err(|_| wrong_passphrase())?,
            )
        }
        outcome => outcome,
    };
    let archive = archive.map_err(|refusal| match refusal {
        _ if is_locked(&refusal) => wrong_passphrase(),
        Refusal::InvalidParameters => too_costly(),
        _ => unreadable("is damaged, is in BER, or has a cipher that is not supported"),
    })?;
    let keys = archive.keys.iter().map(|bag| (Binary::Pkcs8, bag.key.as_der()));
    let certificates = archive.certs.iter().map(|bag| (Binary::Certificate, bag.cert.as_der()));
    Ok(keys.chain(certificates).map(|(kind, der)| Item::new(Kind::Binary(kind), der)).collect())
}

#[cfg(not(feature = "pkcs12"))]
pub(super) fn open(_: &[u8], _: &KeyOptions) -> Result<Vec<Item>, Error> {
    Err(unreadable("this build cannot read")
        .with_help(format_args!("turn on the cargo feature `pkcs12`, or {CONVERT}")))
}

pub(super) fn unreadable(problem: &str) -> Error {
    key_error(format_args!("this is a PKCS#12 (.p12 or .pfx) file that {problem}"))
        .with_help(CONVERT)
}

/// A bag may be encrypted with scrypt too. Its parameters follow the OID, wherever that stands.
#[cfg(feature = "pkcs12")]
fn check_scrypt_within(der: &[u8]) -> Result<(), Error> {
    use der::{Reader, SliceReader, asn1::AnyRef};

    const SCRYPT: &[u8] = b"\x06\x09\x2b\x06\x01\x04\x01\xda\x47\x04\x0b";
    let parameters = |rest| {
        let mut fields = SliceReader::new(SliceReader::new(rest)?.decode::<AnyRef<'_>>()?.value())?;
        fields.decode::<AnyRef<'_>>()?;
        Ok::<[u64; 3], der::Error>([fields.decode()?, fields.decode()?, fields.decode()?])
    };
    (0..der.len()).filter_map(|at| der[at..].strip_prefix(SCRYPT)).try_for_each(|rest| {
        let [cost, block_size, parallel] =
            parameters(rest).map_err(|_| unreadable("is damaged"))?;
        super::encrypted::check_scrypt(cost, block_size, parallel)
    })
}

/// Sums the iteration counts in `der`. In every scheme, the count follows the salt.
#[cfg(feature = "pkcs12")]
fn iterations(der: &[u8], depth: u8) -> u32 {
    use der::{Reader, SliceReader, Tag, Tagged, asn1::AnyRef};

    let (Ok(mut reader), Some(depth)) = (SliceReader::new(der), depth.checked_sub(1)) else {
        return 0;
    };
    let (mut sum, mut previous) = (0_u32, None);
    while let Ok(field) = reader.decode::<AnyRef<'_>>() {
        sum = sum.saturating_add(match field.tag() {
            Tag::Integer if previous == Some(Tag::OctetString) => {
                field.decode_as().unwrap_or_default()
            }
            tag if tag.is_constructed() || tag == Tag::OctetString => {
                iterations(field.value(), depth)
            }
            _ => 0,
        });
        previous = Some(field.tag());
    }
    sum
}
