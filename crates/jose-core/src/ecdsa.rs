//! Converts ECDSA signatures between two forms. OpenSSL and most key services use ASN.1 DER. JOSE
//! uses r‖s: the two numbers side by side, each padded to the size of the curve.
//!
//! ```
//! use jose_core::{Curve, ecdsa};
//!
//! let der = [0x30, 6, 2, 1, 7, 2, 1, 9];
//! let jose = ecdsa::der_to_jose(Curve::P256, &der)?;
//! assert_eq!(jose.as_bytes().len(), 64);
//! assert_eq!(ecdsa::jose_to_der(Curve::P256, jose.as_bytes())?, der);
//! # Ok::<(), jose_core::Error>(())
//! ```

use alloc::{vec, vec::Vec};

use crypto_bigint::U256;
use der::{Decode, Encode, Reader, asn1::UintRef};

use crate::{Curve, Error, Signature};

/// Converts a DER `ECDSA-Sig-Value` to JOSE's form. The values of r and s are kept.
///
/// # Errors
///
/// Returns `usage` if `der` is not two integers that fit `curve`.
pub fn der_to_jose(curve: Curve, der: &[u8]) -> Result<Signature, Error> {
    let refuse = || Error::usage(format_args!("the signature is not DER ECDSA on {curve}"));
    let integers = der::AnyRef::from_der(der)
        .and_then(|any| any.sequence(|pair| Ok([pair.decode::<UintRef<'_>>()?, pair.decode()?])))
        .map_err(|_: der::Error| refuse())?;

    // RFC 7518 §3.4: r and s are fixed-width, so a short one is left-padded.
    let mut jose = vec![0; 2 * curve.field_len()];
    for (field, integer) in jose.chunks_mut(curve.field_len()).zip(integers) {
        let start = field.len().checked_sub(integer.as_bytes().len()).ok_or_else(refuse)?;
        field[start..].copy_from_slice(integer.as_bytes());
    }
    Ok(jose.into())
}

/// Converts JOSE's r‖s to a DER `ECDSA-Sig-Value`.
///
/// # Errors
///
/// Returns `signature` if `jose` has the wrong length for `curve`.
pub fn jose_to_der(curve: Curve, jose: &[u8]) -> Result<Vec<u8>, Error> {
    if jose.len() != 2 * curve.field_len() {
        return Err(Error::bad_signature());
    }
    let (r, s) = jose.split_at(curve.field_len());
    let encode = || [UintRef::new(r)?, UintRef::new(s)?].to_der();
    encode().map_err(|_| Error::bad_signature())
}

/// Turns a signature in either form into what a signer should return, which is r‖s. On secp256k1 it
/// also chooses the lower of the two valid values of s, because some verifiers accept only that
/// one.
///
/// # Errors
///
/// Returns `usage` if `signature` is in neither form.
pub fn canonical(curve: Curve, signature: Vec<u8>) -> Result<Signature, Error> {
    // SEC 2 §2.4.1.
    const ORDER: U256 =
        U256::from_be_hex("FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141");

    // DER is as long as r‖s only if r and s lack six bytes between them: one time in 2^40 or less.
    let mut jose = match signature.len() == 2 * curve.field_len() {
        true => signature,
        false => der_to_jose(curve, &signature)?.into(),
    };
    if curve == Curve::Secp256k1 {
        let s = U256::from_be_slice(&jose[32..]);
        if s < ORDER {
            jose[32..].copy_from_slice(&s.min(ORDER.wrapping_sub(&s)).to_be_bytes());
        }
    }
    Ok(jose.into())
}
