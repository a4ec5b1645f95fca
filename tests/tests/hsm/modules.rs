//! The conformance suite and the cross-backend properties, on each module.

use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_tests::{
    BACKENDS, CLASSICAL, Pair, conformance, key, properties,
    rig::{self, Network, SoftHsm, Token, isolated},
};

/// Runs the suite on each key that `make` gives. Returns the algorithms that the token lacks.
pub fn conform(
    token: &Token,
    algorithms: &[Algorithm],
    make: impl Fn(Algorithm) -> Result<SigningKey, Error>,
) -> Vec<Algorithm> {
    let lacks = |&algorithm: &Algorithm| match make(algorithm) {
        Ok(signer) => {
            conformance::all(&token.pair(signer));
            println!("{algorithm:8} passed");
            false
        }
        Err(error) if error.code() == ErrorCode::Unsupported => {
            println!("{algorithm:8} not run: {error}");
            true
        }
        Err(error) => panic!("{algorithm}: {error}"),
    };
    algorithms.iter().copied().filter(lacks).collect()
}

pub fn generate(token: &Token, algorithm: Algorithm) -> Result<SigningKey, Error> {
    SigningKey::generate(&token.uri(&format!("object=new-{algorithm}")), algorithm, &Options::new())
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn softhsm_conforms() {
    isolated(|| {
        let hsm = SoftHsm::new();
        assert_eq!(conform(&hsm, CLASSICAL, |algorithm| generate(&hsm, algorithm)), []);
        // SoftHSM 2.6 is older than PKCS#11 3.2.
        if let Err(error) = generate(&hsm, Algorithm::MlDsa65) {
            assert_eq!(error.message(), "the token has no mechanism for ML-DSA-65");
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn softhsm_is_equivalent_to_every_software_backend() {
    isolated(|| {
        let hsm = SoftHsm::new();
        for &algorithm in CLASSICAL {
            let software = BACKENDS.map(|backend| Pair::new(backend, key(algorithm), algorithm));
            properties::all(
                &[hsm.pair(hsm.import(algorithm).unwrap())]
                    .into_iter()
                    .chain(software)
                    .collect::<Vec<_>>(),
            );
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn nss_conforms_and_keeps_its_keys() {
    isolated(|| {
        let nss = rig::nss();
        let lacking = conform(&nss, CLASSICAL, |algorithm| generate(&nss, algorithm));
        // Newer releases have Ed25519.
        assert!(
            lacking
                .iter()
                .all(|lacks| [Algorithm::Es256K, Algorithm::EdDsa, Algorithm::Ed25519]
                    .contains(lacks)),
            "{lacking:?}"
        );
        assert_eq!(
            conform(&nss, &[Algorithm::Hs256, Algorithm::Rs256, Algorithm::Es256], |algorithm| nss
                .import(algorithm)),
            []
        );

        // Left to itself, NSS would replace this key.
        let before = SigningKey::open(&nss.uri("object=new-ES256")).unwrap();
        let same_names = format!("{}&pin-value={}", before.uri(), nss.pin);
        jose_tests::assert_fails(
            SigningKey::generate(&same_names, Algorithm::Es256, &Options::new()),
            "key",
            "already",
        );
        crate::sign(&before).unwrap();
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn p11_kit_conforms() {
    isolated(|| {
        let mut network = Network::new(SoftHsm::new());
        network.start();
        let lacking =
            conform(&network.token, CLASSICAL, |algorithm| generate(&network.token, algorithm));
        assert!(
            lacking.iter().all(|lacks| [Algorithm::EdDsa, Algorithm::Ed25519].contains(lacks)),
            "{lacking:?}"
        );
    });
}
