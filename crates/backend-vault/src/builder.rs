use std::{fmt, sync::Arc};

use jose_core::{Error, Quoted};
use jose_keys::Sensitive;
use reqwest::header::HeaderValue;

use crate::{
    client::{Client, Credential, is_name},
    connection::{Connection, usage},
};

/// Builds a [`Client`]. Start with [`new`](Self::new), or with [`from_env`](Self::from_env) to use
/// the settings of the `vault` command.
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
    connection: Connection,
    token: Option<Credential>,
    mount: String,
    namespace: Option<String>,
}

impl Builder {
    /// Starts the settings for the server or agent at `address`, which is a URL or `unix://PATH`.
    /// If you set no Vault token, none is sent, which suits an agent that adds its own.
    pub fn new(address: impl Into<String>) -> Self {
        Self {
            connection: Connection { address: address.into(), ..Connection::default() },
            token: None,
            mount: "transit".into(),
            namespace: None,
        }
    }

    /// Sends this Vault token with each request.
    pub fn token(self, token: impl Into<Vec<u8>>) -> Self {
        Self { token: Some(Credential::Fixed(Sensitive::new(token))), ..self }
    }

    /// Calls `ask` before each request to get the Vault token. Use this if the Vault token is
    /// replaced from time to time. The callback may block.
    pub fn ask_token(
        self,
        ask: impl Fn() -> Result<Sensitive, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { token: Some(Credential::Asked(Arc::new(ask))), ..self }
    }

    /// Sets the path at which the transit engine is mounted. The default is `transit`.
    pub fn mount(self, path: impl Into<String>) -> Self {
        Self { mount: path.into(), ..self }
    }

    /// Sets the Vault namespace. By default none is sent.
    pub fn namespace(self, namespace: impl Into<String>) -> Self {
        Self { namespace: Some(namespace.into()), ..self }
    }

    /// Trusts the certificate authorities in `pem`, in addition to the system's.
    pub fn certificate_authority(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.connection.authorities.push(pem.into());
        self
    }

    /// Allows a plain HTTP address on another machine. Anyone who can read that traffic can then
    /// take the Vault token and sign.
    pub fn allow_http(mut self) -> Self {
        self.connection.allow_http = true;
        self
    }

    /// Presents a certificate to a server that requires mutual TLS. Both arguments are PEM.
    pub fn client_certificate(mut self, chain: impl AsRef<[u8]>, key: &Sensitive) -> Self {
        let pem = [chain.as_ref(), b"\n", key.expose()].concat();
        self.connection.identity = Some(Sensitive::new(pem));
        self
    }

    /// Expects this DNS name in the server's certificate, in place of the host of the address. The
    /// connection then bypasses any proxy.
    pub fn tls_server_name(mut self, name: impl Into<String>) -> Self {
        self.connection.server_name = Some(name.into());
        self
    }

    /// Builds the client. No request is sent.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the address is malformed, or is plain HTTP to another machine without
    /// [`allow_http`](Self::allow_http). It also returns `usage` if the mount, the namespace, the
    /// TLS server name, a certificate or the client's key is not valid, or if HTTPS cannot be set
    /// up.
    pub fn build(self) -> Result<Client, Error> {
        let (http, mut engine) = self.connection.open()?;
        let mount = self.mount.trim_matches('/');
        if !mount.split('/').all(is_name) {
            return Err(usage(format_args!("{} is not a mount's path", Quoted::new(mount))));
        }
        engine.set_path(&format!("{}/v1/{mount}", engine.path().trim_end_matches('/')));
        let namespace = self.namespace.as_deref().map(|name| {
            HeaderValue::from_str(name)
                .map_err(|_| usage(format_args!("{} is not a namespace", Quoted::new(name))))
        });
        Ok(Client { http, engine, token: self.token, namespace: namespace.transpose()? })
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
