//! JSON Web Encryption (RFC 7516), with the cryptography left to a backend.
//!
//! Most programs turn on the `jwe` feature of a backend crate, which offers everything here as
//! `jose::jwe`. Depend on this crate directly to write a [`Decrypter`], or code that works with any
//! backend.
//!
//! [`encrypt`] and [`decrypt`] cover the common case, and [`Builder`] and [`Parsed`] cover the
//! rest. To send claims, use [`sign_and_encrypt`] and [`decrypt_and_verify`]. If both sides share a
//! secret, [`encrypt_claims`] and [`decrypt_claims`] need no signature.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

// Each layer imports only those that stand before it.

mod error;
mod provider;

mod content;
mod kdf;
mod parameters;

mod key;

mod form;

mod jwt;

#[cfg(doctest)]
mod compile_fail;

/// What a backend implements, and what all backends share.
pub mod backend {
    pub use jose_keys::encryption::{BoundKey, Family, OaepHash};

    pub use crate::{
        error::undecryptable,
        key::{DecryptingKey, EncryptingKey, Request, SharedKey},
        provider::{Agree, AgreeOnce, Agreement, Backend, Gcm, Unwrap, Wrap},
    };
}

use jose_core::Error;
pub use jose_keys::encryption::{Algorithm, Curve, Encryption, JwkSet, Key, Password};

pub use crate::{
    form::{Builder, Decrypted, Encrypted, Options, Parsed},
    jwt::{decrypt_and_verify, decrypt_claims, encrypt_claims, sign_and_encrypt},
    key::{
        AsRecipient, AsyncDecrypter, Decrypter, DecrypterStore, KeySet, Recipient, SharedSecret,
    },
};

/// Encrypts `plaintext` as a compact JWE. The content is encrypted with A256GCM, unless a `dir` key
/// is for another `enc`.
///
/// ```
/// # use {jose_core::Error, jose_jwe::Recipient};
/// # fn seal(recipient: &Recipient) -> Result<String, Error> {
/// jose_jwe::encrypt(b"hello", recipient)
/// # }
/// ```
///
/// # Errors
///
/// Returns `unavailable` if the system gives no random bytes. An error from the key is passed on.
pub fn encrypt(plaintext: &[u8], recipient: &impl AsRecipient) -> Result<String, Error> {
    Builder::new().recipient(recipient).encrypt(plaintext)?.to_compact()
}

/// Decrypts a JWE in any form, with a key or a store of keys.
///
/// Anyone can encrypt to a public key, so this does not show who wrote the plaintext.
///
/// ```
/// # use {jose_core::Error, jose_jwe::Decrypter};
/// # fn open(text: &str, key: &impl Decrypter) -> Result<Vec<u8>, Error> {
/// jose_jwe::decrypt(text, key)
/// # }
/// ```
///
/// # Errors
///
/// Returns the errors of [`Parsed::parse`] and of [`Parsed::decrypt`].
pub fn decrypt(jwe: &str, keys: &(impl DecrypterStore + ?Sized)) -> Result<Vec<u8>, Error> {
    // By reference, because a parsed JWE is too large to be moved cheaply.
    match &mut Parsed::parse(jwe) {
        Ok(parsed) => parsed.open(keys).map(|(_, plaintext)| plaintext),
        Err(error) => Err(error.clone()),
    }
}
