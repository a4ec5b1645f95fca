//! Tokens that are bound to a client certificate (RFC 8705).

use std::borrow::Cow;

use base64ct::{Base64, Encoding};
use jose_core::Error;

use crate::{
    confirmation::{hash, unproven},
    refusal::Reason,
    request::Request,
    source::{checked_name, only},
};

/// Where the server finds the client's certificate. Pass it to
/// [`Binding::mutual_tls`](crate::Binding::mutual_tls).
///
/// ```
/// use jose_oauth::mtls::CertificateSource;
///
/// let behind_nginx = CertificateSource::trusted_proxy_header("ssl-client-cert")?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CertificateSource {
    header: Option<String>,
}

impl CertificateSource {
    /// Uses the certificate of the TLS connection. Your server must add it to each request with
    /// [`Request::with_client_certificate`].
    pub fn connection() -> Self {
        Self { header: None }
    }

    /// Takes the certificate from a header that your TLS proxy sets. It may be in the form of
    /// RFC 9440, URL-encoded PEM, or base64.
    ///
    /// **A certificate is public, so whoever can set this header can use a stolen token.** The
    /// proxy must remove the header from every incoming request, and clients must have no way
    /// around the proxy.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `name` is not a valid header name.
    pub fn trusted_proxy_header(name: &str) -> Result<Self, Error> {
        Ok(Self { header: Some(checked_name("header", name)?) })
    }

    pub(crate) fn check(&self, thumbprint: &str, request: &Request<'_>) -> Result<(), Reason> {
        let certificate = match &self.header {
            Some(name) => only(request.header(name))?.and_then(decode).map(Cow::Owned),
            None => request.client_certificate().map(Cow::Borrowed),
        };
        let cause = match certificate {
            Some(der) if hash(&der) == thumbprint => return Ok(()),
            Some(_) => "the token is bound to another certificate than the client's",
            None => "the token is bound to a certificate, and the request has none",
        };
        Err(Reason::Token(unproven("the token's binding does not hold").with_help(cause)))
    }
}

/// Decodes a certificate from a header. Of a PEM chain it takes the first, which is the client's
/// own.
fn decode(value: &[u8]) -> Option<Vec<u8>> {
    let text = percent_encoding::percent_decode(value).decode_utf8().ok()?;
    let body = match text.trim().strip_prefix("-----BEGIN CERTIFICATE-----") {
        Some(rest) => rest.split_once("-----END")?.0,
        None => text.trim().trim_matches(':'),
    };
    Base64::decode_vec(&body.split_ascii_whitespace().collect::<String>()).ok()
}
