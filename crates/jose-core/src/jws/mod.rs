//! JSON Web Signatures over any bytes (RFC 7515).
//!
//! A JWS can be compact or JSON, and can have one signature or several. Its payload can be inside
//! it or travel separately, and can be signed without base64url (RFC 7797).
//!
//! ```
//! # use jose_core::{Error, Signer, Verifier, jws};
//! # fn both(signer: &dyn Signer, verifier: &dyn Verifier) -> Result<(), Error> {
//! let text = jws::Builder::new().signer(signer).sign(b"pay 10")?.to_compact()?;
//!
//! let verified = jws::Unverified::parse(&text)?.verify(verifier)?;
//! assert_eq!(verified.payload(), b"pay 10");
//! # Ok(()) }
//! ```

mod builder;
#[cfg(feature = "std")]
mod feed;
mod parse;
mod signed;
mod verify;

pub use self::{
    builder::{Builder, Headers},
    parse::{Options, Unverified},
    signed::Signed,
    verify::{Signatures, Verified, VerifiedSignature},
};

/// The payload, as it appears in the signing input.
enum Payload<'a> {
    /// Each key has its turn at it, so that none holds an HSM session or a copy meanwhile.
    Whole(&'a [u8]),
    #[cfg(feature = "std")]
    Stream(&'a mut dyn std::io::Read),
}

/// RFC 7515 §5.1.
fn signing_input(protected: &str, payload: &[u8]) -> alloc::vec::Vec<u8> {
    [protected.as_bytes(), b".", payload].concat()
}

/// How the payload enters the signing input: the `b64` of RFC 7797.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Encoding {
    #[default]
    Base64,
    Unencoded,
}
