//! Where the server is, and how the connection to it is secured.

use std::{fmt, path::PathBuf, sync::Arc};

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::Sensitive;
use jose_remote::internal;
use reqwest::{
    ClientBuilder, Identity,
    dns::{Addrs, Name, Resolve, Resolving},
};
use url::{Host, Url};

#[derive(Clone, Default)]
pub(crate) struct Connection {
    pub(crate) address: String,
    pub(crate) authorities: Vec<Vec<u8>>,
    /// The certificate chain and the private key, as one PEM text.
    pub(crate) identity: Option<Sensitive>,
    pub(crate) server_name: Option<String>,
    pub(crate) allow_http: bool,
}

impl Connection {
    /// Returns the HTTP client, and the URL that its requests begin with.
    pub(crate) fn open(&self) -> Result<(reqwest::Client, Url), Error> {
        let socket = self.address.trim().strip_prefix("unix://").map(PathBuf::from);
        if socket.is_some() && !cfg!(unix) {
            return Err(usage("this system has no Unix sockets")
                .with_help("give the agent a listener on 127.0.0.1, and name that address"));
        }
        let mut url =
            self.url(if socket.is_some() { "http://localhost" } else { &self.address })?;
        let resolver = self.rename(&mut url)?;
        let identity = self.identity.as_ref().map(|pem| Identity::from_pem(pem.expose()));
        let identity = identity.transpose().map_err(|_| {
            usage("the client certificate and its key must both be PEM, and the key not encrypted")
                .with_help("check VAULT_CLIENT_CERT and VAULT_CLIENT_KEY")
        })?;
        let adjust = |mut builder: ClientBuilder| {
            builder = identity.clone().into_iter().fold(builder, ClientBuilder::identity);
            if let Some(resolver) = &resolver {
                // A proxy would be asked for the name in the certificate.
                builder = builder.dns_resolver(Arc::clone(resolver)).no_proxy();
            }
            #[cfg(unix)]
            if let Some(socket) = &socket {
                builder = builder.unix_socket(socket.clone());
            }
            builder
        };
        let http =
            internal::client_with(&url, &self.authorities, adjust).map_err(
                |error| {
                    match identity {
                Some(_) => error.with_help(
                    "VAULT_CLIENT_CERT must be an X.509 version 3 certificate for VAULT_CLIENT_KEY",
                ),
                None => error,
            }
                },
            )?;
        Ok((http, url))
    }

    /// Parses the address. Errors never repeat it, because a Vault token that was put in the wrong
    /// variable would end up here.
    fn url(&self, address: &str) -> Result<Url, Error> {
        let url = address.trim().parse().ok().filter(|url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && (url.username(), url.password(), url.query(), url.fragment())
                    == ("", None, None, None)
        });
        let url = url.ok_or_else(|| {
            usage("the address of Vault must be a URL with no user and no query")
                .with_help("it looks like https://vault.example:8200 or unix:///run/vault.sock")
        })?;
        match url.scheme() == "https" || internal::is_loopback(&url) || self.allow_http {
            true => Ok(url),
            false => Err(usage("the address of Vault is plain HTTP, which would expose the token")
                .with_help("use HTTPS, or on a network that you trust `Builder::allow_http`")),
        }
    }

    /// Puts the server name into `url`, which is where TLS takes it from, and returns a resolver
    /// that leads from that name back to the real host.
    fn rename(&self, url: &mut Url) -> Result<Option<Arc<RealHost>>, Error> {
        let name = self.server_name.as_deref().filter(|name| url.host_str() != Some(name));
        let Some(name) = name.filter(|_| url.scheme() == "https") else { return Ok(None) };
        let real = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        // An IP address would be connected to without asking the resolver.
        match Host::parse(name) {
            Ok(Host::Domain(domain)) if url.set_host(Some(&domain)).is_ok() => {
                Ok(Some(Arc::new(RealHost(real))))
            }
            _ => Err(usage(format_args!(
                "the TLS server name {} is not a DNS name",
                Quoted::new(name)
            ))
            .with_help("set VAULT_TLS_SERVER_NAME to a DNS name in the server's certificate")),
        }
    }
}

struct RealHost(String);

impl Resolve for RealHost {
    fn resolve(&self, _: Name) -> Resolving {
        let host = self.0.clone();
        // Port 0 stands for the URL's.
        Box::pin(async move { Ok(Box::new(tokio::net::lookup_host((host, 0)).await?) as Addrs) })
    }
}

pub(crate) fn usage(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Usage, message)
}
