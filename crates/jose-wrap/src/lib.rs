//! Wraps (encrypts) a private key so that only one HSM or key service can read it.
//!
//! ```
//! # use jose_core::Error;
//! use jose_keys::{PrivateKey, PublicKey};
//! use jose_wrap::OaepHash;
//!
//! # fn export(key_pem: &[u8], unwrapping_key_pem: &str) -> Result<Vec<u8>, Error> {
//! let (key, recipient) = (PrivateKey::parse(key_pem)?, PublicKey::parse(unwrapping_key_pem)?);
//! jose_wrap::wrap(&key, &recipient, OaepHash::Sha256)
//! # }
//! ```
//!
//! The result has the layout of PKCS#11's `CKM_RSA_AES_KEY_WRAP`. It has no header, and two parts:
//!
//! - First comes a fresh AES-256 key, encrypted with RSA-OAEP. It is as long as the recipient's
//!   modulus.
//! - Then comes the private key in PKCS#8, encrypted under that AES key with AES key wrap with
//!   padding (RFC 5649).

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

use std::fmt;

use aes_kw::{KeyInit, KwpAes256};
use getrandom::SysRng;
use jose_core::{Error, ErrorCode};
use jose_keys::{
    PrivateKey, PublicKey,
    backend::{BoundKey, PublicParts},
};
use rsa::{BoxedUint, pkcs8::DecodePrivateKey};
use zeroize::Zeroizing;

/// The hash function for RSA-OAEP and its MGF1.
///
/// A wrapped key does not record which one was used, so give the same hash when you wrap and when
/// you unwrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OaepHash {
    /// SHA-256, the default.
    #[default]
    Sha256,
    /// SHA-1, for devices such as SoftHSM that have no other. OAEP does not rely on resistance to
    /// collisions, so the known attacks on SHA-1 do not apply.
    Sha1,
}

impl fmt::Display for OaepHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sha256 => "SHA-256",
            Self::Sha1 => "SHA-1",
        })
    }
}

/// Encrypts `key` so that only the holder of the private key for `recipient` can unwrap it.
///
/// `recipient` is the public half of the RSA unwrapping key in the HSM or key service. The [crate
/// documentation](crate) has an example and describes the result.
///
/// # Errors
///
/// Returns `key` if `recipient` is not an RSA key, if it is the public half of `key` itself, or if
/// `key` has `key_ops` without `sign`. Returns `unavailable` if encryption fails, as when the
/// system gives no random bytes.
pub fn wrap(key: &PrivateKey, recipient: &PublicKey, hash: OaepHash) -> Result<Vec<u8>, Error> {
    let [n, e] = internal::check_recipient(recipient, Some(key.public_key()))?;
    let [n, e] = [n, e].map(BoxedUint::from_be_slice_vartime);
    let rsa = rsa::PublicKey::new_with_size_limits(n, e, 0..=usize::MAX).map_err(failed)?;
    let pkcs8 = BoundKey::for_signing(key, key.public_key().default_algorithm())?.to_pkcs8()?;

    let mut aes = Zeroizing::new([0; 32]);
    getrandom::fill(&mut *aes).map_err(failed)?;
    let mut wrapped = match hash {
        OaepHash::Sha256 => rsa.oaep_encrypt_with_rng::<sha2::Sha256, _>(&mut SysRng, &*aes),
        OaepHash::Sha1 => rsa.oaep_encrypt_with_rng::<sha1::Sha1, _>(&mut SysRng, &*aes),
    }
    .map_err(failed)?;
    let mut room = Zeroizing::new(vec![0; pkcs8.expose().len().next_multiple_of(8) + 8]);
    let cipher = KwpAes256::new((&*aes).into());
    wrapped.extend(cipher.wrap_key(pkcs8.expose(), &mut room).map_err(failed)?);
    Ok(wrapped)
}

/// Code that the PKCS#11 backend shares with this crate. It is not part of the public API.
#[doc(hidden)]
#[allow(clippy::missing_errors_doc)]
pub mod internal {
    use super::*;

    /// Checks that `recipient` is an RSA key other than `own`, and returns its modulus and
    /// exponent.
    pub fn check_recipient<'a>(
        recipient: &'a PublicKey,
        own: Option<&PublicKey>,
    ) -> Result<[&'a [u8]; 2], Error> {
        let problem = match recipient.parts() {
            parts if own.is_some_and(|own| own.parts() == parts) => {
                "a key that is wrapped for itself can never be restored"
            }
            PublicParts::Rsa { n, e } => return Ok([n, e]),
            _ => "a key can only be wrapped for an RSA key",
        };
        Err(Error::new(ErrorCode::Key, problem)
            .with_help("give the public half of the receiving side's unwrapping key"))
    }

    /// Which step of opening a wrapped key failed.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Flaw {
        Oaep,
        Padding,
    }

    /// Checks that a device wrote the right layout, by unwrapping the key. Use it only with
    /// throwaway keys, because it does not run in constant time.
    pub fn check_layout(
        wrapped: &[u8],
        recipient: &PrivateKey,
        hash: OaepHash,
    ) -> Result<(), Flaw> {
        let open = || {
            let [n, _] = check_recipient(recipient.public_key(), None).ok()?;
            let (first, rest) = wrapped.split_at_checked(n.len())?;
            let bound =
                BoundKey::for_signing(recipient, recipient.public_key().default_algorithm());
            let rsa =
                rsa::PrivateKey::from_pkcs8_der(bound.ok()?.to_pkcs8().ok()?.expose()).ok()?;
            let aes = match hash {
                OaepHash::Sha256 => {
                    rsa.oaep_decrypt_with_rng::<sha2::Sha256, _>(&mut SysRng, first)
                }
                OaepHash::Sha1 => rsa.oaep_decrypt_with_rng::<sha1::Sha1, _>(&mut SysRng, first),
            };
            Some((KwpAes256::new_from_slice(&aes.ok()?).ok()?, rest))
        };
        let (cipher, rest) = open().ok_or(Flaw::Oaep)?;
        let mut room = vec![0; rest.len()];
        // PKCS#8 is a sequence.
        matches!(cipher.unwrap_key(rest, &mut room), Ok([0x30, ..]))
            .then_some(())
            .ok_or(Flaw::Padding)
    }
}

fn failed(error: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, format_args!("the key could not be wrapped: {error}"))
}
