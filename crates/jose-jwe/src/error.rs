use std::fmt::Display;

use jose_core::{Error, ErrorCode};

/// Returns the error for a JWE that a key cannot decrypt. It is the same whatever the reason, so
/// that an attacker learns nothing from it (RFC 7516 §11.5).
#[cold]
pub fn undecryptable() -> Error {
    Error::new(ErrorCode::Decrypt, "the JWE is damaged, or was not encrypted for this key")
}

#[cold]
pub(crate) fn malformed(message: impl Display) -> Error {
    Error::new(ErrorCode::Malformed, message)
}

#[cold]
pub(crate) fn too_large(message: impl Display) -> Error {
    Error::new(ErrorCode::TooLarge, message)
}

#[cold]
pub(crate) fn usage(message: impl Display) -> Error {
    Error::new(ErrorCode::Usage, message)
}
