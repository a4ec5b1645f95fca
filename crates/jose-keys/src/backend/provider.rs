use jose_core::{Error, Signer, Verifier};

use super::bound::BoundKey;
use crate::{
    format::der_write,
    parts::{BuiltIn, KeyKind, Maker},
    sensitive::Sensitive,
};

/// A cryptographic library that turns checked keys into signers and verifiers.
///
/// To get one, use the `Backend` value that each software backend exports:
/// `jose-backend-rustcrypto`, `jose-backend-aws-lc` or `jose-backend-openssl`.
///
/// You seldom call its methods yourself. [`SigningKey`](crate::backend::SigningKey),
/// [`VerifyingKey`](crate::backend::VerifyingKey) and [`KeySet`](crate::KeySet) call them once for
/// each key and algorithm, and reuse the result for every token. [`Generator`](crate::Generator)
/// calls [`generate_key`](Self::generate_key).
///
/// ```
/// use jose_core::{Error, Signer};
/// use jose_keys::Key;
/// use jose_keys::backend::{Backend, SigningKey};
///
/// fn prepare(backend: &dyn Backend, key: &Key) -> Result<Box<dyn Signer>, Error> {
///     Ok(Box::new(SigningKey::with_backend(backend, key, key.default_algorithm())?))
/// }
/// ```
///
/// # Implementing a backend
///
/// Each key arrives as a [`BoundKey`], so its type, strength and permitted use have already been
/// checked. An implementation must guarantee the following:
///
/// - The signer or verifier uses [`BoundKey::algorithm`], and reports that as its algorithm.
/// - Signatures are in JOSE's format. For ECDSA that is r and s at a fixed width, not DER.
/// - A verifier returns [`Error::bad_signature`] for a wrong signature, and for nothing else.
/// - MACs are compared in constant time.
/// - A key that the library cannot use is refused when it is prepared, not at the first token.
///
/// [`Hmac`](crate::backend::Hmac) does the comparison for you, and
/// [`Prehashed`](crate::backend::Prehashed) handles the format of RSA and ECDSA signatures. The
/// caller keeps track of the `kid`.
pub trait Backend: Send + Sync {
    /// Prepares a signer for a key that [`BoundKey::for_signing`] has checked.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the library cannot use this key with its algorithm.
    /// [`BoundKey::unsupported`] builds that error.
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error>;

    /// Prepares a verifier for a key that [`BoundKey::for_verifying`] has checked. The key may be a
    /// private key, whose public half is then used.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the library cannot use this key with its algorithm.
    /// [`BoundKey::unsupported`] builds that error.
    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error>;

    /// Generates key material for a [`Generator`](crate::Generator): PKCS#8 DER or random bytes, as
    /// `kind` specifies.
    ///
    /// The default implementation uses RustCrypto. A backend that wraps another one should
    /// therefore override this method and forward the call.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the library cannot generate this kind of key, and `unavailable` if
    /// it has no source of randomness.
    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        match kind {
            KeyKind::Random(len) => BuiltIn.random(len),
            _ => {
                BuiltIn.pair(kind).and_then(|(public, private)| der_write::pkcs8(&public, &private))
            }
        }
    }
}
