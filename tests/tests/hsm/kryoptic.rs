use jose_backend_pkcs11::{self as pkcs11, Options};
use jose_core::Algorithm;
use jose_tests::rig::{self, isolated};

use crate::modules::{conform, generate};

#[test]
#[ignore = "needs kryoptic: cargo xtask test-hsm --all"]
fn conforms_with_generated_and_imported_keys() {
    isolated(|| {
        let token = rig::kryoptic();
        assert_eq!(
            conform(&token, Algorithm::ALL, |algorithm| generate(&token, algorithm)),
            [Algorithm::Es256K]
        );
        assert_eq!(
            conform(&token, Algorithm::ALL, |algorithm| token.import(algorithm)),
            [Algorithm::Es256K]
        );
        assert_eq!(pkcs11::delete(&token.uri("object=ES256"), &Options::new()).unwrap().len(), 2);
    });
}

#[test]
#[ignore = "needs kryoptic: cargo xtask test-hsm --all"]
fn decrypts_and_withstands_bad_input() {
    isolated(|| {
        let token = rig::kryoptic();
        assert_eq!(crate::jwe::conform_all(&token), []);
        crate::jwe::withstands_bad_input(&token);
    });
}
