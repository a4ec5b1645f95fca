use crate::{Error, ErrorCode};

/// Limits on the size of untrusted input. Each is checked before the work that it limits.
///
/// ```
/// let mut limits = jose_core::Limits::default();
/// limits.token_bytes = 8 * 1024;
/// let policy = jose_core::Policy::new().limits(limits);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The longest token, JWS or JWE. The default is 256 KiB, well above what HTTP servers allow in
    /// a header.
    pub token_bytes: usize,
    /// How deeply JSON arrays and objects may nest. The default is 128, as in `serde_json`. Each
    /// level can cost a stack frame.
    pub json_depth: usize,
    /// The largest key file. The default is 1 MiB, which holds a key and several hundred
    /// certificates.
    pub key_bytes: usize,
    /// The largest JWKS document. The default is 1 MiB, which holds about 2,000 RSA keys.
    pub jwks_bytes: usize,
    /// The largest RSA modulus. The default is 8192 bits, the most that all backends accept.
    pub rsa_bits: usize,
    /// The most signatures in one JWS. The default is 16. Each can cost a pass over the payload.
    pub signatures: usize,
    /// How much of a streamed message is kept in memory for a key that needs all of it at once, as
    /// Ed25519 does. The default is 64 MiB.
    pub buffered_bytes: usize,
    /// The most recipients of one JWE. The default is 16. Each can cost an operation with the
    /// private key.
    pub recipients: usize,
    /// The largest header of a JWE. The default is 256 KiB. It is apart from `token_bytes` because
    /// the header is copied for every recipient.
    pub header_bytes: usize,
    /// The largest plaintext of a compressed JWE, after it is inflated. The default is 256 KiB.
    pub inflated_bytes: usize,
    /// The most PBKDF2 iterations that are spent on one JWE with a password, for all its recipients
    /// together. The default is 1,200,000.
    pub password_iterations: u32,
    /// The most certificates in one `x5c`. The default is 8: a leaf, a root, and the six
    /// intermediates that webpki allows.
    pub certificates: usize,
    /// The largest file of CRLs. The default is 64 MiB. The largest public CRLs have some tens of
    /// megabytes.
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
    /// Returns `too_large` if `json` nests deeper.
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
