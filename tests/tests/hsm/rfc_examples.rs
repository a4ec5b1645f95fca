//! The worked examples of the RFCs, with their keys imported into SoftHSM.

use jose_backend_pkcs11::{Options, SigningKey, VerifyingKey, jwe::DecryptingKey};
use jose_tests::{
    Pair, rfc,
    rig::{SoftHsm, isolated},
};

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn signatures_are_those_of_rfc_7515_and_rfc_8037() {
    isolated(|| {
        let hsm = SoftHsm::new();
        rfc::signatures(|key, algorithm| {
            let uri = hsm.uri(&format!("object={algorithm}"));
            let signer = SigningKey::import(&uri, key, algorithm, &Options::new()).unwrap();
            let verifier = VerifyingKey::open_with(&uri, &Options::new().algorithm(algorithm));
            Pair {
                signer: Box::new(signer),
                verifier: Box::new(verifier.unwrap()),
                reference: None,
            }
        });
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn key_management_is_that_of_rfc_7516_rfc_7518_and_rfc_8037() {
    isolated(|| {
        let (hsm, mut labels) = (SoftHsm::new(), 0..);
        rfc::key_management(|key, algorithm| {
            let uri = hsm.uri(&format!("object=key{}", labels.next().unwrap()));
            DecryptingKey::import(&uri, key, algorithm, &Options::new()).unwrap()
        });
    });
}
