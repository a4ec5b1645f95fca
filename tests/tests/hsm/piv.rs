use jose_backend_pkcs11::{Options, SigningKey};
use jose_core::Algorithm::{self, *};
use jose_tests::{
    code,
    rig::{PivCard, Token, isolated_under},
};

use crate::{in_threads, modules::conform, resumes, sign};

fn open(token: &Token, id: u8, algorithm: Algorithm) -> Result<SigningKey, jose_core::Error> {
    SigningKey::open_with(
        &token.uri(&format!("id=%{id:02x}")),
        &Options::new().algorithm(algorithm),
    )
}

#[test]
#[ignore = "needs a virtual card: cargo xtask test-hsm --all"]
fn conforms_with_slot_9c_too() {
    isolated_under(PivCard::UNSHARE, || {
        let mut piv = PivCard::start();
        piv.insert("ours");
        conform_in_every_slot(&piv.token);
    });
}

#[test]
#[ignore = "needs a virtual card: cargo xtask test-hsm --all"]
fn conforms_through_ykcs11_which_makes_no_keys() {
    isolated_under(PivCard::UNSHARE, || {
        let mut piv = PivCard::start();
        piv.insert("ours");
        let token = piv.through_ykcs11();
        conform_in_every_slot(&token);
        let generated = SigningKey::generate(&token.uri("id=%05"), Es256, &Options::new());
        jose_tests::assert_fails(generated, "unsupported", "vendor's tool");
    });
}

#[test]
#[ignore = "needs a virtual card: cargo xtask test-hsm --all"]
fn its_certificate_verifies_through_its_issuer() {
    use jose_x509::{Certificate, Certified, ChainStore, Leaf};

    isolated_under(PivCard::UNSHARE, || {
        let mut piv = PivCard::start();
        piv.insert("ours");
        let issuer = std::fs::read(jose_tests::rig::dir().join("ours/issuer.der")).unwrap();
        let keys = ChainStore::trusting(Certificate::parse_all(issuer).unwrap(), Leaf::any());
        let keys = keys.build(jose_backend_rustcrypto::Backend).unwrap();
        for (id, algorithm) in [(1, Es256), (2, Es256), (3, Rs256)] {
            let key = open(&piv.token, id, algorithm).unwrap();
            let der = jose_backend_pkcs11::certificate(&key.uri().to_string(), &Options::new());
            let certificates = Certificate::parse_all(der.unwrap()).unwrap();
            let certified = Certified::new(&certificates, &key.public_key().unwrap()).unwrap();
            let token =
                certified.with_x5c().token(jose_core::Claims::new()).unwrap().sign(&key).unwrap();
            jose_core::Token::parse(token.as_str()).unwrap().verify(&keys).unwrap();
        }
    });
}

fn conform_in_every_slot(token: &Token) {
    for (id, algorithms) in [
        (1, &[Es256][..]),
        (2, &[Es256]),
        (3, &[Rs256, Rs384, Rs512, Ps256, Ps384, Ps512]),
        (4, &[Es384]),
    ] {
        assert_eq!(conform(token, algorithms, |algorithm| open(token, id, algorithm)), []);
    }
    let keys = [1, 2].map(|id| open(token, id, Es256).unwrap());
    in_threads(4, || (0..5).for_each(|_| keys.iter().try_for_each(sign).unwrap()));
    assert_eq!(keys[0].counters().recoveries, 0);
}

#[test]
#[ignore = "needs a virtual card: cargo xtask test-hsm --all"]
fn survives_removal_and_refuses_another_card() {
    isolated_under(PivCard::UNSHARE, || {
        let mut piv = PivCard::start();
        piv.insert("ours");
        let keys = [1, 2].map(|id| open(&piv.token, id, Es256).unwrap());
        keys.iter().try_for_each(sign).unwrap();

        piv.remove();
        assert_eq!(keys.each_ref().map(|key| code(sign(key))), ["unavailable"; 2]);
        piv.insert("another");
        std::thread::sleep(std::time::Duration::from_secs(1));
        assert_eq!(keys.each_ref().map(|key| code(sign(key))), ["unavailable"; 2]);
        piv.remove();
        piv.insert("ours");
        keys.iter().for_each(resumes);
    });
}

#[test]
#[ignore = "needs a virtual card: cargo xtask test-hsm --all"]
fn agrees_in_slot_9d_and_withstands_bad_input() {
    agrees(|piv| piv.token.clone());
}

#[test]
#[ignore = "needs a virtual card: cargo xtask test-hsm --all"]
fn agrees_through_ykcs11_too() {
    agrees(PivCard::through_ykcs11);
}

fn agrees(module: fn(&PivCard) -> Token) {
    use jose_backend_pkcs11::jwe::{Algorithm::EcdhEsA256Kw, DecryptingKey, EncryptingKey};

    isolated_under(PivCard::UNSHARE, || {
        let mut piv = PivCard::start();
        piv.insert("ecdh");
        let uri = module(&piv).uri("id=%03");
        let recipient = EncryptingKey::open(&uri, EcdhEsA256Kw).unwrap();
        let key = DecryptingKey::open(&uri, EcdhEsA256Kw).unwrap();
        jose_tests::encryption::conform(&key, &recipient);
        crate::jwe::shrugs_off_bad_input(&key, &recipient, 1000);
    });
}
