use crate::{Error, ErrorCode};

/// Bounds on untrusted input. Each is checked before the work that it bounds.
///
/// ```
/// let mut limits = jose_core::Limits::default();
/// limits.token_bytes = 8 * 1024;
/// let policy = jose_core::Policy::new().limits(limits);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The text of a token, a JWS or a JWE: 256 KiB, well above what HTTP servers allow in a header.
    pub token_bytes: usize,
    /// Nested arrays and objects: 128, as in `serde_json`. Each level can cost a stack frame.
    pub json_depth: usize,
    /// A key file: 1 MiB, room for a key among several hundred certificates.
    pub key_bytes: usize,
    /// A JWKS document: 1 MiB, about 2,000 RSA keys.
    pub jwks_bytes: usize,
    /// An RSA modulus: 8192 bits, the most that every backend takes.
    pub rsa_bits: usize,
    /// Signatures in one JWS: 16. Each can cost a pass over the payload.
    pub signatures: usize,
    /// A streamed message held for a key that needs all of it at once, as Ed25519 does: 64 MiB.
    pub buffered_bytes: usize,
    /// Recipients of one JWE: 16. Each can cost an operation with the private key.
    pub recipients: usize,
    /// Each header of a JWE: 256 KiB, however long its text may be. Every recipient has a copy.
    pub header_bytes: usize,
    /// The plaintext of a compressed JWE: 256 KiB.
    pub inflated_bytes: usize,
    /// PBKDF2 iterations, in all, to decrypt one JWE with a password: 1,200,000.
    pub password_iterations: u32,
    /// Certificates in one `x5c`: 8, a leaf and a root with the six between that webpki allows.
    pub certificates: usize,
    /// A file of CRLs: 64 MiB. The largest public ones have some tens of megabytes.
    pub crl_bytes: usize,
}

impl Limits {
    pub(crate) const DEFAULT: Self = Self {
        token_bytes: 256 << 10,
        json_depth: 128,
        key_bytes: 1 << 20,
        jwks_bytes: 1 << 20,
        rsa_bits: 8192,
        signatures: 16,
        buffered_bytes: 64 << 20,
        recipients: 16,
        header_bytes: 256 << 10,
        inflated_bytes: 256 << 10,
        password_iterations: 1_200_000,
        certificates: 8,
        crl_bytes: 64 << 20,
    };

    /// Checks [`json_depth`](Self::json_depth), counting the values that a parser would skip.
    ///
    /// # Errors
    ///
    /// `too_large` if `json` nests deeper.
    #[doc(hidden)]
    #[inline]
    pub fn check_depth(&self, json: &[u8]) -> Result<(), Error> {
        if json.len() <= self.json_depth || !crate::json::is_deeper(json, self.json_depth) {
            return Ok(());
        }
        let message = format_args!("the JSON nests deeper than {} levels", self.json_depth);
        Err(Error::new(ErrorCode::TooLarge, message))
    }

    #[inline]
    pub(crate) fn check_token_len(&self, len: usize) -> Result<(), Error> {
        if len <= self.token_bytes {
            return Ok(());
        }
        let message = format_args!("the token has {len} bytes; the limit is {}", self.token_bytes);
        Err(Error::new(ErrorCode::TooLarge, message))
    }

    pub(crate) fn check_signatures(&self, count: usize) -> Result<(), Error> {
        if count <= self.signatures {
            return Ok(());
        }
        let message = format_args!("the JWS has more than {} signatures", self.signatures);
        Err(Error::new(ErrorCode::TooLarge, message))
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}
