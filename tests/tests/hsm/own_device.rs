//! The conformance suite on a token that holds someone's real keys.

use jose_backend_pkcs11::{self as pkcs11, Options, Pin, SigningKey, VerifyingKey};
use jose_core::{Algorithm, ErrorCode};
use jose_tests::{
    Pair, conformance,
    rig::{PIN, isolated, setting},
};

/// One test, so that a mistyped PIN is tried once.
#[test]
#[ignore = "needs a device: cargo xtask test-hsm --module PATH --token LABEL"]
fn conforms() {
    let mut options = Options::new().module(setting("JOSE_TEST_MODULE"));
    if !setting("JOSE_TEST_PIN").is_empty() {
        options = options.pin(Pin::value(setting("JOSE_TEST_PIN")));
    }
    let passed = conform(&setting("JOSE_TEST_TOKEN"), Algorithm::ALL, &options);
    assert!(passed > 0, "the device could make no key; try `josectl hsm check` on one of its own");
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn without_session_keys_it_removes_only_what_it_made() {
    isolated(|| {
        let (proxy, _theirs) = crate::proxied(&Options::new());
        proxy.on("no_session_keys");
        let options = Options::new().module(&proxy.module).pin(Pin::value(PIN));
        assert_eq!(conform("test", &[Algorithm::Hs256, Algorithm::Es256], &options), 2);
        assert_eq!(proxy.behind.admin().labels(), ["k", "k"]);
    });
}

/// Returns how many algorithms passed.
fn conform(token: &str, algorithms: &[Algorithm], options: &Options) -> usize {
    let token: String = token.bytes().map(|byte| format!("%{byte:02x}")).collect();
    let passes = |&&algorithm: &&Algorithm| {
        let uri = format!("pkcs11:token={token};object=josetest{}{algorithm}", std::process::id());
        let made =
            SigningKey::generate(&uri, algorithm, &options.clone().temporary()).or_else(|error| {
                match error.code() {
                    ErrorCode::Unsupported => SigningKey::generate(&uri, algorithm, options),
                    _ => Err(error),
                }
            });
        let signer = match made {
            Err(error) if error.code() == ErrorCode::Unsupported => {
                println!("{algorithm:8} not run: {error}");
                return false;
            }
            made => {
                made.unwrap_or_else(|error| panic!("{algorithm}: error[{}]: {error}", error.code()))
            }
        };
        // A session key too: some tokens take the template for one, and keep the key for ever.
        let _made = Removal(signer.clone(), options);
        let verifier =
            VerifyingKey::open_with(&uri, &options.clone().algorithm(algorithm)).unwrap();
        conformance::all(&Pair {
            reference: signer.public_key().map(Into::into),
            signer: Box::new(signer),
            verifier: Box::new(verifier),
        });
        println!("{algorithm:8} passed");
        true
    };
    algorithms.iter().filter(passes).count()
}

/// Deletes a key, also when a check fails.
struct Removal<'a>(SigningKey, &'a Options);

impl Drop for Removal<'_> {
    fn drop(&mut self) {
        if let Err(error) = pkcs11::delete(&self.0.uri().to_string(), self.1) {
            eprintln!("remove {} yourself: {error}", self.0.uri());
            assert!(std::thread::panicking(), "a key was left on the token");
        }
    }
}
