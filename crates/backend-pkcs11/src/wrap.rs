//! Backups of signing keys. A key is wrapped (encrypted) on one device and unwrapped on another, so
//! the host never sees it.
//!
//! ```no_run
//! use jose_backend_pkcs11::{Algorithm, Options, RsaSize, SigningKey, public_key, wrap};
//! use wrap::{OaepHash, WrappedKey};
//!
//! # let [key, standby, standby_key] = ["pkcs11:object=a"; 3];
//! let options = Options::new();
//! wrap::generate_unwrapping_key(standby, RsaSize::Bits3072, &options)?;
//! SigningKey::generate(key, Algorithm::Es256, &options.clone().exportable())?;
//!
//! let bytes = wrap::wrap_key(key, &public_key(standby, &options)?, OaepHash::Sha256, &options)?;
//! let backup = WrappedKey::new(bytes, public_key(key, &options)?, OaepHash::Sha256);
//! let restored = wrap::unwrap_key(standby_key, &backup, standby, &options)?;
//! # Ok::<(), jose_core::Error>(())
//! ```
//!
//! The bytes have the layout that [`jose_wrap`] describes.

use std::sync::Arc;

use jose_core::{Error, ErrorCode};
use jose_keys::{PublicKey, RsaSize};
pub use jose_wrap::OaepHash;

use crate::{
    api::{Opened, SigningKey},
    config::{Options, Uri},
    device::Token,
    key::TokenKey,
    object,
    transfer::{self, UnwrappingKey, Wrapped},
};

/// A wrapped key for [`unwrap_key`], with the two facts that its bytes do not record: its public
/// half and the OAEP hash.
#[derive(Clone, Debug)]
pub struct WrappedKey {
    bytes: Vec<u8>,
    public_key: PublicKey,
    hash: OaepHash,
}

impl WrappedKey {
    /// Describes the result of [`wrap_key`]. `hash` is the hash that the key was wrapped with.
    ///
    /// `public_key` is the public half of the wrapped key. Take it from a source that you trust.
    /// Anyone can wrap a key of their own for your device, and only this shows that the key is
    /// yours.
    pub fn new(bytes: impl Into<Vec<u8>>, public_key: PublicKey, hash: OaepHash) -> Self {
        Self { bytes: bytes.into(), public_key, hash }
    }
}

/// Generates an RSA key that can unwrap keys and do nothing else, and returns its URI. Read its
/// public half with [`public_key`](crate::public_key), and pass that to [`wrap_key`].
///
/// # Errors
///
/// Returns `unsupported` if the device lacks RSA-OAEP or AES key wrap with padding, and `usage` if
/// [`Options::exportable`] is set. Otherwise it returns the same errors as
/// [`SigningKey::generate`].
pub fn generate_unwrapping_key(uri: &str, size: RsaSize, options: &Options) -> Result<Uri, Error> {
    let uri = uri.parse()?;
    object::create(&Opened::logged_in(&uri, options)?.token, &uri, &UnwrappingKey(size), options)
}

/// Wraps the private key that `uri` names, so that only the holder of the private half of
/// `recipient` can unwrap it. The device first wraps a throwaway key, to prove that the result can
/// be restored.
///
/// # Errors
///
/// - Returns `key` if the key is not a signing key pair, or was not made
///   [`exportable`](Options::exportable).
/// - Returns `key` if `recipient` is not an RSA key, or is the public half of the key to be
///   wrapped.
/// - Returns `unsupported` if the device lacks `hash` or the wrapping mechanisms, cannot wrap this
///   type of key, or does not follow RFC 5649.
/// - Returns the same errors as [`SigningKey::open`] if the login fails or the key cannot be found.
pub fn wrap_key(
    uri: &str,
    recipient: &PublicKey,
    hash: OaepHash,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let uri = uri.parse()?;
    transfer::wrap(&Opened::logged_in(&uri, options)?.token, &uri, recipient, hash, options)
}

/// Stores `wrapped` as a new key named by `uri`, and opens it.
///
/// `unwrap_with` is the URI of the unwrapping key, which must be on the same device. The new key
/// cannot leave the device again, unless `options` make it [`exportable`](Options::exportable).
///
/// # Errors
///
/// - Returns `key` if the bytes are damaged or were made for another unwrapping key or hash, if the
///   key does not match its public half, or if the name is taken. Nothing is stored then.
/// - Returns `key` if `unwrap_with` is not an RSA key that may unwrap and may not decrypt.
/// - Returns `usage` if the two URIs name different devices, or if `uri` has neither `object` nor
///   `id`.
/// - Returns `unsupported` if the device lacks the hash or the wrapping mechanisms.
/// - Returns the same errors as [`SigningKey::open`] if the login fails or the unwrapping key
///   cannot be found.
pub fn unwrap_key(
    uri: &str,
    wrapped: &WrappedKey,
    unwrap_with: &str,
    options: &Options,
) -> Result<SigningKey, Error> {
    let (uri, with): (Uri, Uri) = (uri.parse()?, unwrap_with.parse()?);
    let WrappedKey { bytes, public_key, hash } = wrapped;
    let options = options.for_uri(&uri)?;
    let algorithm = options.algorithm.unwrap_or(public_key.default_algorithm());
    let public_key = &public_key.clone().with_algorithm(algorithm)?;
    let options = &options.algorithm(algorithm).public_key(public_key.clone());

    let token = Opened::logged_in(&uri, options)?.token;
    if !Arc::ptr_eq(&token, &Token::open(&with, options)?.0) {
        return Err(Error::new(
            ErrorCode::Usage,
            "the unwrapping key must be on the same device as the new key",
        ));
    }
    let wrapped = Wrapped { bytes, hash: *hash, public_key, algorithm };
    let exact = transfer::unwrap(&token, &uri, &with, wrapped, options)?;
    Ok(SigningKey::ready(TokenKey::for_signing(token, &exact, options)?, options))
}
