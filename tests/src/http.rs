//! A loopback server that answers as a test tells it to, however badly.

use std::{
    collections::HashMap,
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpListener,
    task::JoinHandle,
};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{ServerConfig, crypto::aws_lc_rs, pki_types::PrivateKeyDer},
};

#[derive(Clone)]
pub struct Reply {
    head: String,
    body: Vec<u8>,
    delay: Duration,
    /// Sends the body again and again, this far apart.
    repeat: Option<Duration>,
}

impl Reply {
    pub fn ok(body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..Self::status(200) }
    }

    pub fn status(status: u16) -> Self {
        Self {
            head: format!("HTTP/1.1 {status} X\r\nconnection: close\r\n"),
            body: Vec::new(),
            delay: Duration::ZERO,
            repeat: None,
        }
    }

    pub fn header(self, name: &str, value: &str) -> Self {
        Self { head: format!("{}{name}: {value}\r\n", self.head), ..self }
    }

    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    pub fn repeated(self, gap: Duration) -> Self {
        Self { repeat: Some(gap), ..self }
    }
}

#[derive(Default)]
struct Site {
    pages: HashMap<String, Reply>,
    requests: Vec<String>,
}

pub struct Server {
    origin: String,
    site: Arc<Mutex<Site>>,
    task: JoinHandle<()>,
}

impl Server {
    pub async fn http() -> Self {
        Self::start(None).await
    }

    /// Also returns the PEM of the throwaway authority behind its certificate.
    pub async fn https() -> (Self, String) {
        let mut authority = CertificateParams::default();
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        authority.distinguished_name.push(DnType::CommonName, "test authority");
        let authority =
            CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let leaf = CertificateParams::new(["127.0.0.1".to_owned()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into());
        let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config = config.with_single_cert(
            vec![leaf.der().clone()],
            PrivateKeyDer::Pkcs8(key.serialize_der().into()),
        );
        (Self::start(Some(Arc::new(config.unwrap()).into())).await, authority.pem())
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    pub fn serve(&self, path: &str, reply: Reply) {
        self.site.lock().unwrap().pages.insert(path.into(), reply);
    }

    /// The head of each request so far.
    pub fn requests(&self) -> Vec<String> {
        self.site.lock().unwrap().requests.clone()
    }

    async fn start(tls: Option<TlsAcceptor>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let origin = format!(
            "{}://{}",
            if tls.is_some() { "https" } else { "http" },
            listener.local_addr().unwrap()
        );
        let site = Arc::<Mutex<Site>>::default();
        let shared = site.clone();
        let task = tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (tls, site) = (tls.clone(), shared.clone());
                tokio::spawn(async move {
                    match tls {
                        Some(tls) => answer(tls.accept(stream).await?, &site).await,
                        None => answer(stream, &site).await,
                    }
                });
            }
        });
        Self { origin, site, task }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn answer(
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
    site: &Mutex<Site>,
) -> io::Result<()> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        head.push(stream.read_u8().await?.into());
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    stream.read_exact(&mut vec![0; length.unwrap_or(0)]).await?;
    let reply = {
        let mut site = site.lock().unwrap();
        site.requests.push(head.clone());
        site.pages.get(head.split(' ').nth(1).unwrap()).cloned().unwrap_or(Reply::status(404))
    };

    tokio::time::sleep(reply.delay).await;
    stream.write_all(&[reply.head.as_bytes(), b"\r\n", &reply.body].concat()).await?;
    for gap in reply.repeat.into_iter().cycle().take(1000) {
        tokio::time::sleep(gap).await;
        stream.write_all(&reply.body).await?;
    }
    stream.shutdown().await
}
