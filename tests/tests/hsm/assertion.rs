//! A client assertion (RFC 7523), shown to npm's oidc-provider.

use std::{process::Command, time::Duration};

use jose_backend_pkcs11::{Options, certificate};
use jose_core::{Algorithm, Claims, Signer};
use jose_keys::JwkSet;
use jose_tests::{
    Pair, key,
    process::Daemon,
    rig::{SoftHsm, isolated},
};
use jose_x509::{Certificate, Certified};

#[test]
#[ignore = "needs an HSM and Node: cargo xtask test-hsm"]
fn a_real_provider_accepts_one_signed_on_softhsm() {
    isolated(|| {
        let (hsm, algorithm) = (SoftHsm::new(), Algorithm::Ps256);
        let uri = hsm.uri("object=client;id=%01");
        let signer = jose_backend_pkcs11::SigningKey::import(
            &uri,
            key(algorithm),
            algorithm,
            &Options::new(),
        )
        .unwrap();
        hsm.admin().certify(key(algorithm), "client", &[1]);
        let public = signer.public_key().unwrap();
        let certificates =
            Certificate::parse_all(certificate(&uri, &Options::new()).unwrap()).unwrap();
        let certified = Certified::new(&certificates, &public).unwrap();

        let mut node = Command::new("node");
        node.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/oidc/provider.mjs"));
        let (_provider, issuer) =
            Daemon::serving(node.env("CLIENT_JWKS", JwkSet::from_iter([public]).to_json()));
        let status = |signer: &dyn Signer, id: &str| {
            let claims = Claims::new().issuer("keyed").subject("keyed").audience(&issuer);
            let claims =
                claims.expires_in(Duration::from_secs(300)).extra(serde_json::json!({ "jti": id }));
            let form = format!(
                "grant_type=client_credentials&client_assertion={}\
                &client_assertion_type=urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
                certified.token(claims).unwrap().sign(signer).unwrap()
            );
            let request = reqwest::Client::builder()
                .no_proxy()
                .build()
                .unwrap()
                .post(format!("{issuer}/token"));
            let request =
                request.header("content-type", "application/x-www-form-urlencoded").body(form);
            tokio::runtime::Runtime::new()
                .unwrap()
                .block_on(async { request.send().await })
                .unwrap()
                .status()
        };
        assert_eq!(
            [status(&signer, "1"), status(&Pair::of(Algorithm::Es256).signer, "2")],
            [200, 401]
        );
    });
}
