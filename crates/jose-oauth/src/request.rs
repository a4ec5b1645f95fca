use std::fmt;

/// The parts of an HTTP request that a [`Guard`](crate::Guard) looks at.
///
/// ```
/// let request = jose_oauth::Request::new("GET", "/orders", [("accept", &b"text/html"[..])]);
/// assert_eq!(request.header("Accept").next(), Some(&b"text/html"[..]));
/// ```
#[derive(Clone)]
pub struct Request<'a> {
    method: &'a str,
    path: &'a str,
    headers: Vec<(&'a str, &'a [u8])>,
    certificate: Option<&'a [u8]>,
}

impl<'a> Request<'a> {
    /// Describes a request. `path` must be the whole path as it arrived, before any router has
    /// decoded it or removed a prefix. If a header appears twice, pass it as two items.
    pub fn new(
        method: &'a str,
        path: &'a str,
        headers: impl IntoIterator<Item = (&'a str, &'a [u8])>,
    ) -> Self {
        Self { method, path, headers: headers.into_iter().collect(), certificate: None }
    }

    /// Adds the certificate, in DER, with which the client authenticated the TLS connection.
    #[must_use]
    pub fn with_client_certificate(self, der: &'a [u8]) -> Self {
        Self { certificate: Some(der), ..self }
    }

    /// Returns the client's certificate in DER, if one was added.
    pub fn client_certificate(&self) -> Option<&'a [u8]> {
        self.certificate
    }

    /// Returns the method.
    pub fn method(&self) -> &'a str {
        self.method
    }

    /// Returns the path.
    pub fn path(&self) -> &'a str {
        self.path
    }

    /// Returns each value of the header `name`. The name is compared without regard to case.
    pub fn header(&self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        self.headers.iter().filter(move |it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1)
    }
}

/// It leaves out the headers, which hold credentials.
impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Request").field(&self.method).field(&self.path).finish_non_exhaustive()
    }
}
