//! The signers behind the `EncodingKey`s that we hand out.
//!
//! An `EncodingKey` holds only bytes, and a provider's factory is a plain function. So the bytes are
//! a random handle, and this table leads from the handle to its signer.

use std::{
    collections::BTreeMap,
    sync::{Arc, PoisonError, RwLock},
};

use jose_core::{Error, ErrorCode};
use jose_keys::key_pair::KeyPairSigner;

const PREFIX: &[u8] = b"jose-key-handle:";

/// As long as an Ed25519 key in PKCS#8, which is how jsonwebtoken recognises that curve.
pub(crate) type Handle = [u8; 48];

static SIGNERS: RwLock<BTreeMap<Handle, Arc<dyn KeyPairSigner>>> = RwLock::new(BTreeMap::new());

pub(crate) fn insert(signer: Arc<dyn KeyPairSigner>) -> Result<Handle, Error> {
    let mut handle = [0; 48];
    let (prefix, random) = handle.split_at_mut(PREFIX.len());
    prefix.copy_from_slice(PREFIX);
    getrandom::fill(random).map_err(|error| Error::new(ErrorCode::Unavailable, error))?;
    SIGNERS.write().unwrap_or_else(PoisonError::into_inner).insert(handle, signer);
    Ok(handle)
}

/// Returns `None` for the bytes of an ordinary key.
pub(crate) fn get(bytes: &[u8]) -> Result<Option<Arc<dyn KeyPairSigner>>, Error> {
    if !bytes.starts_with(PREFIX) {
        return Ok(None);
    }
    // A released handle must not pass for an HMAC secret.
    match SIGNERS.read().unwrap_or_else(PoisonError::into_inner).get(bytes) {
        Some(signer) => Ok(Some(Arc::clone(signer))),
        None => Err(Error::new(ErrorCode::KeyNotFound, "this EncodingKey has been released")),
    }
}

pub(crate) fn remove(bytes: &[u8]) {
    // Dropped after the lock, since closing a key may call a module.
    let _signer = SIGNERS.write().unwrap_or_else(PoisonError::into_inner).remove(bytes);
}
