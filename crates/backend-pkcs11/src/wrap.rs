//! Backups: moving a signing key between devices without showing it to the host.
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

/// A wrapped key, with the two facts that its bytes do not record.
#[derive(Clone, Debug)]
pub struct WrappedKey {
    bytes: Vec<u8>,
    public_key: PublicKey,
    hash: OaepHash,
}

impl WrappedKey {
    /// `public_key` is the public half of the key inside. Take it from a source that you trust: anyone
    /// can wrap a key of their own for your device, and this is what shows that the key is yours.
    pub fn new(bytes: impl Into<Vec<u8>>, public_key: PublicKey, hash: OaepHash) -> Self {
        Self { bytes: bytes.into(), public_key, hash }
    }
}

/// Makes an RSA key that can unwrap keys and do nothing else, and returns its URI.
/// [`public_key`](crate::public_key) returns the half to wrap keys for.
///
/// # Errors
///
/// Returns `unsupported` if the device lacks the mechanisms, and otherwise fails as
/// [`SigningKey::generate`] does.
pub fn generate_unwrapping_key(uri: &str, size: RsaSize, options: &Options) -> Result<Uri, Error> {
    let uri = uri.parse()?;
    object::create(&Opened::logged_in(&uri, options)?.token, &uri, &UnwrappingKey(size), options)
}

/// Wraps the private key that `uri` names for the holder of `recipient`. The device first wraps a
/// throwaway key, to prove that the result can be restored.
///
/// # Errors
///
/// Returns `key` if the key was not made [`exportable`](Options::exportable), or if `recipient` is not
/// an RSA key. Returns `unsupported` if the device lacks `hash`, cannot wrap this type of key, or does
/// not follow RFC 5649.
pub fn wrap_key(
    uri: &str,
    recipient: &PublicKey,
    hash: OaepHash,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let uri = uri.parse()?;
    transfer::wrap(&Opened::logged_in(&uri, options)?.token, &uri, recipient, hash, options)
}

/// Stores `wrapped` as a new key named by `uri`, and opens it. `unwrap_with` names the unwrapping key,
/// which must be on the same device. The new key cannot leave again, unless `options` make it
/// [`exportable`](Options::exportable).
///
/// # Errors
///
/// Returns `key` if the bytes are damaged or are for another unwrapping key, if the key does not match
/// its public half, or if the name is taken. Nothing is stored then. Returns `unsupported` if the
/// device lacks the hash or the mechanisms.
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
