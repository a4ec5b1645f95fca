use jose_backend_pkcs11::{Options, SigningKey, VerifyingKey};
use jose_core::{Algorithm, ErrorCode};
use jose_tests::{Pair, conformance, rig::setting};

/// One test, so that a mistyped PIN is tried once. Its keys are session objects.
#[test]
#[ignore = "needs a device: cargo xtask test-hsm --module PATH --token LABEL"]
fn conforms() {
    let mut options = Options::new().module(setting("JOSE_TEST_MODULE")).temporary();
    if !setting("JOSE_TEST_PIN").is_empty() {
        options = options.pin(jose_backend_pkcs11::Pin::value(setting("JOSE_TEST_PIN")));
    }
    let label: String =
        setting("JOSE_TEST_TOKEN").bytes().map(|byte| format!("%{byte:02x}")).collect();

    let mut passed = 0;
    for &algorithm in Algorithm::ALL {
        let uri =
            format!("pkcs11:token={label};object=jose-test-{}-{algorithm}", std::process::id());
        match SigningKey::generate(&uri, algorithm, &options) {
            Ok(signer) => {
                let verifier =
                    VerifyingKey::open_with(&uri, &options.clone().algorithm(algorithm)).unwrap();
                conformance::all(&Pair {
                    reference: signer.public_key().map(Into::into),
                    signer: Box::new(signer),
                    verifier: Box::new(verifier),
                });
                println!("{algorithm:8} passed");
                passed += 1;
            }
            Err(error) if error.code() == ErrorCode::Unsupported => {
                println!("{algorithm:8} not run: {error}")
            }
            Err(error) => panic!("{algorithm}: error[{}]: {error}", error.code()),
        }
    }
    assert!(
        passed > 0,
        "the device could make no temporary key; try `josectl hsm check` on one of its own"
    );
}
