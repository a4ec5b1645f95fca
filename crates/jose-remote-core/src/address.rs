//! Which URLs may be fetched, and how they are shown.

use jose_core::{Error, Quoted};
use url::{Host, Position, Url};

use crate::transport::unavailable;

/// Which hosts may be reached over plain HTTP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plain {
    /// Only a loopback host, and only from a loopback URL.
    Loopback,
    /// Other hosts too, but only from a URL that is plain HTTP itself.
    Anywhere,
}

impl Plain {
    /// Checks that `referrer` may lead to `url`. Another machine must not send us to a plain HTTP
    /// port on this one, or downgrade HTTPS to HTTP.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if `referrer` may not lead to `url`.
    pub fn check(self, url: &Url, referrer: &Url) -> Result<(), Error> {
        let is_allowed = match url.scheme() {
            "http" if is_loopback(url) => is_loopback(referrer),
            "http" => self == Self::Anywhere && referrer.scheme() == "http",
            scheme => scheme == "https",
        };
        is_allowed.then_some(()).ok_or_else(|| {
            unavailable(format_args!(
                "{} is not HTTPS; plain HTTP is only for loopback hosts",
                shown(url)
            ))
        })
    }
}

/// A URL without its credentials and its query, which may be secret.
pub(crate) fn shown(url: &Url) -> String {
    quoted(&format!("{}://{}", url.scheme(), &url[Position::BeforeHost..Position::AfterPath]))
        .to_string()
}

/// Quotes a URL or an issuer in full, because two of them often differ only at their ends.
pub(crate) fn quoted(text: &str) -> Quoted<'_> {
    // The usual limit on the length of a URL in HTTP clients.
    if text.len() <= 2048 { Quoted::whole(text) } else { Quoted::new(text) }
}

/// Whether `url` names this machine.
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

#[cfg(test)]
mod tests {
    use super::Plain;

    #[test]
    fn plain_http_is_from_loopback_to_loopback_unless_opted_into() {
        for (url, referrer, expected) in [
            ("http://[::1]/keys", "http://localhost/", [true, true]),
            ("https://id.example/keys", "https://id.example/", [true, true]),
            ("http://127.0.0.1/keys", "https://id.example/", [false, false]),
            ("http://127.0.0.1/keys", "http://keycloak/", [false, false]),
            ("http://localhost.example/keys", "http://localhost/", [false, true]),
            ("http://keycloak/keys", "https://id.example/", [false, false]),
            ("file:///keys", "http://localhost/", [false, false]),
        ] {
            let allows = |plain: Plain| {
                plain.check(&url.parse().unwrap(), &referrer.parse().unwrap()).is_ok()
            };
            assert_eq!(
                [Plain::Loopback, Plain::Anywhere].map(allows),
                expected,
                "{url} from {referrer}"
            );
        }
    }
}
