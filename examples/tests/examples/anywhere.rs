//! One binary, with only a variable changed.

use std::process::Command;

use jose::{Algorithm, Claims, JwkSet, KeySet, Policy, PrivateKey, Token};
use jose_tests::{
    process::output,
    rig::{self, SoftHsm},
};

/// Returns the token's algorithm.
fn signs(name: &str, environment: &[(&str, &str)]) -> String {
    let mut example = Command::new(env!("CARGO_BIN_EXE_anywhere"));
    let printed = output(example.env("SIGNING_KEY", name).envs(environment.iter().copied()));
    let (token, jwks) = printed.split_once('\n').unwrap();
    let keys = KeySet::new(&JwkSet::parse(jwks).unwrap(), &jose::Backend);
    jose::verify::<Claims>(token, &keys, &Policy::new().subject("alice")).unwrap();
    Token::parse(token).unwrap().header().algorithm().unwrap().into()
}

#[test]
fn with_a_file_or_a_variable() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let pem = PrivateKey::generate(Algorithm::Es256).unwrap().to_private_pem().unwrap();
    std::fs::write(&file, pem.expose()).unwrap();
    assert_eq!(signs(file.path().to_str().unwrap(), &[]), "ES256");
    assert_eq!(signs("env:PEM", &[("PEM", str::from_utf8(pem.expose()).unwrap())]), "ES256");
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn with_softhsm() {
    rig::isolated(|| {
        let hsm = SoftHsm::new();
        drop(hsm.generate("jwt", Algorithm::Rs256));
        assert_eq!(signs(&hsm.uri("object=jwt"), &[]), "RS256");
        assert_eq!(signs(&format!("{}&x-alg=PS384", hsm.uri("object=jwt")), &[]), "PS384");
    });
}

mod key_services {
    use jose_tests::services::{CREDENTIAL, bao_key, bao_url};

    #[test]
    #[ignore = "needs the key services: cargo xtask test-kms"]
    fn with_openbao() {
        bao_key("anywhere", "ed25519");
        let environment = [("BAO_ADDR", &*bao_url()), ("BAO_TOKEN", CREDENTIAL)];
        assert_eq!(super::signs("openbao://anywhere", &environment), "EdDSA");
    }
}
