//! A tower request as a guard sees it.

use std::sync::Arc;

use http::Request;

/// The certificate with which the client authenticated the TLS connection.
///
/// For mutual TLS, your server puts this in the extensions of each request of that connection.
///
/// ```
/// # fn serve(app: axum::Router, der: &[u8]) -> axum::Router {
/// app.layer(axum::Extension(jose_tower::ClientCertificate::new(der)))
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct ClientCertificate(Arc<[u8]>);

impl ClientCertificate {
    /// Wraps the client's own certificate, in DER. With rustls, that is the first of
    /// `peer_certificates`.
    pub fn new(der: &[u8]) -> Self {
        Self(der.into())
    }
}

pub(crate) fn describe<In>(request: &Request<In>) -> jose_oauth::Request<'_> {
    let uri = request.uri();
    // `nest` cuts its prefix from the URI, and a DPoP proof names the whole path.
    #[cfg(feature = "binding")]
    let uri = request.extensions().get::<axum::extract::OriginalUri>().map_or(uri, |it| &it.0);
    let headers = request.headers().iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    let described = jose_oauth::Request::new(request.method().as_str(), uri.path(), headers);
    match request.extensions().get::<ClientCertificate>() {
        Some(certificate) => described.with_client_certificate(&certificate.0),
        None => described,
    }
}
