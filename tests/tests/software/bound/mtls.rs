use std::sync::Arc;

use axum::Extension;
use jose_oauth::{Binding, mtls::CertificateSource};
use jose_testing::TestIssuer;
use jose_tests::forms::std64;
use jose_tower::ClientCertificate;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::{
    TlsAcceptor, TlsConnector,
    rustls::{
        ClientConfig, RootCertStore, ServerConfig,
        crypto::aws_lc_rs,
        pki_types::{CertificateDer, PrivateKeyDer},
        server::WebPkiClientVerifier,
    },
};

use super::{app, ask};

#[tokio::test]
async fn a_token_passes_only_over_a_handshake_with_its_certificate() {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "test authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let [server, owner, thief] = [(); 3].map(|()| {
        let key = KeyPair::generate().unwrap();
        let leaf = CertificateParams::new(["127.0.0.1".to_owned()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        (vec![CertificateDer::clone(leaf.der())], PrivateKeyDer::Pkcs8(key.serialize_der().into()))
    });
    let (mut roots, provider) = (RootCertStore::empty(), Arc::new(aws_lc_rs::default_provider()));
    roots.add(authority.der().clone()).unwrap();
    let clients =
        WebPkiClientVerifier::builder_with_provider(roots.clone().into(), provider.clone());
    let config = ServerConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .unwrap();
    let config = config.with_client_cert_verifier(clients.allow_unauthenticated().build().unwrap());
    let acceptor =
        TlsAcceptor::from(Arc::new(config.with_single_cert(server.0, server.1).unwrap()));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();

    let issuer = TestIssuer::new("orders");
    let app = app(&issuer, Binding::mutual_tls(CertificateSource::connection()));
    // The header must count for nothing.
    let headers = [
        ("authorization", issuer.token().bound_to_certificate(&owner.0[0]).bearer()),
        ("client-cert", format!(":{}:", std64(&owner.0[0]))),
    ];
    for (identity, status) in [(Some(owner), "200"), (Some(thief), "401"), (None, "401")] {
        let config = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()
            .unwrap();
        let config = config.with_root_certificates(roots.clone());
        let connector = TlsConnector::from(Arc::new(match identity {
            Some((chain, key)) => config.with_client_auth_cert(chain, key).unwrap(),
            None => config.with_no_client_auth(),
        }));
        let stream = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        let accepted = acceptor.accept(listener.accept().await.unwrap().0);
        let (_client, accepted) =
            tokio::join!(connector.connect("127.0.0.1".try_into().unwrap(), stream), accepted);
        let app = match accepted.unwrap().get_ref().1.peer_certificates() {
            Some(chain) => app.clone().layer(Extension(ClientCertificate::new(&chain[0]))),
            None => app.clone(),
        };
        assert!(ask(&app, &headers).await.starts_with(status));
    }
}

#[tokio::test]
async fn a_proxys_header_counts_once_it_is_trusted() {
    let (issuer, der) = (TestIssuer::new("orders"), [0xfb; 50]);
    let app =
        app(&issuer, Binding::mutual_tls(CertificateSource::trusted_proxy_header("cert").unwrap()));
    // The connection's certificate is then the proxy's own.
    let app = app.layer(Extension(ClientCertificate::new(&der)));
    let (token, text) =
        (("authorization", issuer.token().bound_to_certificate(&der).bearer()), std64(der));
    let pem = format!(
        "-----BEGIN%20CERTIFICATE-----%0A{}%0A-----END%20CERTIFICATE-----%0A",
        text.replace('+', "%2B")
    );
    for value in [format!(":{text}:"), pem, text.clone()] {
        assert_eq!(ask(&app, &[token.clone(), ("cert", value)]).await, "200");
    }
    for (values, status) in [(vec![], "401"), (vec![std64([1; 50])], "401"), (vec![text; 2], "400")]
    {
        let headers: Vec<_> =
            values.into_iter().map(|it| ("cert", it)).chain([token.clone()]).collect();
        assert!(ask(&app, &headers).await.starts_with(status));
    }
}
