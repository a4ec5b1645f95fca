use jose_backend_pkcs11::SigningKey;
use jose_core::{Algorithm::*, Signer};
use jose_tests::{
    code,
    rig::{Token, Tpm, isolated},
};

use crate::modules::{conform, generate};

#[test]
#[ignore = "needs a software TPM: cargo xtask test-hsm --all"]
fn conforms_and_is_not_locked_by_one_wrong_pin() {
    isolated(|| {
        let tpm = Tpm::start();
        let token = &tpm.token;
        // Three tries would lock it, with no warning.
        let wrong = Token { pin: "wrong".into(), ..token.clone() }.uri("object=HS256");
        crate::in_threads(8, || assert_eq!(code(SigningKey::open(&wrong)), "pin"));

        assert_eq!(conform(token, &[Hs256], |_| SigningKey::open(&token.uri("object=HS256"))), []);
        let secret = SigningKey::open(&token.uri("object=HS256")).unwrap();
        assert_eq!([4096, 4097].map(|len| code(secret.sign(&vec![0; len]))), ["ok", "unsupported"]);

        let algorithms = [Rs256, Rs384, Rs512, Ps256, Ps384, Ps512, Es256, Es384, EdDsa];
        assert_eq!(conform(token, &algorithms, |algorithm| generate(token, algorithm)), [EdDsa]);
    });
}
