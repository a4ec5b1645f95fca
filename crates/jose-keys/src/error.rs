//! The errors that several modules share.

use std::fmt;

use jose_core::{Error, ErrorCode};

pub(crate) fn key_error(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Key, message)
}

pub(crate) fn weak(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::WeakKey, message)
        .with_help("make a new key with `Key::generate`, or opt in with `KeyOptions::allow_weak`")
}

pub(crate) fn check_size(what: &str, bytes: &[u8], limit: usize) -> Result<(), Error> {
    match bytes.len() <= limit {
        true => Ok(()),
        false => {
            Err(key_error(format_args!("the {what} is too large: the limit is {limit} bytes")))
        }
    }
}

pub(crate) fn not_a_key_pair() -> Error {
    key_error("this is an HMAC secret, not half of a key pair")
        .with_help("read it with `Key::parse`")
}

#[cfg(not(all(feature = "encrypted", feature = "ssh", feature = "x509", feature = "xml")))]
pub(crate) fn needs_feature(what: &str, feature: &str) -> Error {
    Error::new(ErrorCode::Unsupported, format_args!("this is {what}, which this build cannot read"))
        .with_help(format_args!("turn on the cargo feature `{feature}`"))
}

#[cfg(any(feature = "encrypted", feature = "pkcs12", feature = "ssh"))]
pub(crate) fn wrong_passphrase() -> Error {
    key_error("the passphrase does not open this encrypted key")
}

#[cfg(any(feature = "encrypted", feature = "pkcs12", feature = "ssh"))]
pub(crate) fn too_costly() -> Error {
    key_error("the key is encrypted with a work factor that is too high")
        .with_help("encrypt it again with a lower one")
}

pub(crate) fn unsupported(what: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Unsupported, format_args!("{what} is not supported"))
        .with_help("use RSA, P-256, P-384, P-521, secp256k1, Ed25519 or ML-DSA")
}
