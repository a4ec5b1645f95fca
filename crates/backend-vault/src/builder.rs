use std::{fmt, sync::Arc};

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::Sensitive;
use jose_remote::internal;
use reqwest::header::HeaderValue;
use url::Url;

use crate::client::{Client, Credential, is_name};

/// Settings for a [`Client`].
///
/// ```no_run
/// use jose_backend_vault::{Builder, Sensitive};
///
/// let client = Builder::new("https://vault.example:8200")
///     .ask_token(|| Ok(Sensitive::new(std::fs::read("/run/secrets/vault-token")?)))
///     .build()?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Builder {
    address: String,
    token: Option<Credential>,
    mount: String,
    namespace: Option<String>,
    authorities: Vec<Vec<u8>>,
    allow_http: bool,
}

impl Builder {
    /// For the server at `address`. Without a token none is sent, as behind a Vault proxy.
    pub fn new(address: impl Into<String>) -> Self {
        Self {
            address: address.into(),
            token: None,
            mount: "transit".into(),
            namespace: None,
            authorities: Vec::new(),
            allow_http: false,
        }
    }

    /// Sends `token` with each request.
    pub fn token(self, token: impl Into<Vec<u8>>) -> Self {
        Self { token: Some(Credential::Fixed(Sensitive::new(token))), ..self }
    }

    /// Calls `ask` before each request, for a token that is renewed. It may block.
    pub fn ask_token(
        self,
        ask: impl Fn() -> Result<Sensitive, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { token: Some(Credential::Asked(Arc::new(ask))), ..self }
    }

    /// Where the engine is mounted: `transit` by default.
    pub fn mount(self, path: impl Into<String>) -> Self {
        Self { mount: path.into(), ..self }
    }

    /// The namespace.
    pub fn namespace(self, namespace: impl Into<String>) -> Self {
        Self { namespace: Some(namespace.into()), ..self }
    }

    /// Trusts the certificate authorities in `pem`, beside the system's.
    pub fn certificate_authority(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.authorities.push(pem.into());
        self
    }

    /// Allows a plain HTTP address on another machine. Whoever can read that traffic can then sign.
    pub fn allow_http(self) -> Self {
        Self { allow_http: true, ..self }
    }

    /// Finishes, without a request.
    ///
    /// # Errors
    ///
    /// `usage` for an address that is not HTTPS or loopback, or a bad mount, namespace or authority.
    pub fn build(self) -> Result<Client, Error> {
        let mut engine = self.url()?;
        let mount = self.mount.trim_matches('/');
        if !mount.split('/').all(is_name) {
            return Err(usage(format_args!("{} is not a mount's path", Quoted::new(mount))));
        }
        engine.set_path(&format!("{}/v1/{mount}", engine.path().trim_end_matches('/')));
        let namespace = self.namespace.as_deref().map(|name| {
            HeaderValue::from_str(name)
                .map_err(|_| usage(format_args!("{} is not a namespace", Quoted::new(name))))
        });
        Ok(Client {
            http: internal::client(&engine, &self.authorities, usize::MAX)?,
            engine,
            token: self.token,
            namespace: namespace.transpose()?,
        })
    }

    /// The address is never repeated: a token in the wrong variable would end up here.
    fn url(&self) -> Result<Url, Error> {
        let url = self.address.trim().parse().ok().filter(|url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && (url.username(), url.password(), url.query(), url.fragment())
                    == ("", None, None, None)
        });
        let url = url.ok_or_else(|| {
            usage("the address of Vault must be a URL with no user and no query")
                .with_help("it looks like https://vault.example:8200")
        })?;
        match url.scheme() == "https" || internal::is_loopback(&url) || self.allow_http {
            true => Ok(url),
            false => Err(usage("the address of Vault is plain HTTP, which would expose the token")
                .with_help("use HTTPS, or on a network that you trust `Builder::allow_http`")),
        }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("mount", &self.mount)
            .field("namespace", &self.namespace)
            .finish_non_exhaustive()
    }
}

fn usage(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Usage, message)
}
