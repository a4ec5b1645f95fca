//! What must not compile. Each case follows one that does, and differs from it in one word.
//!
//! No plaintext before decryption:
//!
//! ```
//! fn read(jwe: jose_jwe::Decrypted) -> usize { jwe.plaintext().len() }
//! ```
//! ```compile_fail,E0599
//! fn read(jwe: jose_jwe::Parsed) -> usize { jwe.plaintext().len() }
//! ```
//!
//! No claims without a signature from a key that may be half of a pair:
//!
//! ```
//! # use {jose_core::*, jose_jwe::{backend::*, decrypt_claims}};
//! fn read<B>(key: &SharedKey<B>) -> Result<Claims, Error> { decrypt_claims("", key, &Policy::new()) }
//! ```
//! ```compile_fail,E0277
//! # use {jose_core::*, jose_jwe::{backend::*, decrypt_claims}};
//! fn read<B>(key: &DecryptingKey<B>) -> Result<Claims, Error> { decrypt_claims("", key, &Policy::new()) }
//! ```
//!
//! Nor by way of the token inside:
//!
//! ```
//! # use {jose_core::*, jose_jwe::Decrypted};
//! fn read(jwe: &Decrypted, key: &dyn Verifier, policy: &Policy) -> Result<Claims, Error> {
//!     Ok(jwe.token(policy)?.verify(key)?.validate(policy)?.into_claims())
//! }
//! ```
//! ```compile_fail,E0599
//! # use {jose_core::*, jose_jwe::Decrypted};
//! fn read(jwe: &Decrypted, key: &dyn Verifier, policy: &Policy) -> Result<Claims, Error> {
//!     Ok(jwe.token(policy)?.validate(policy)?.into_claims())
//! }
//! ```
