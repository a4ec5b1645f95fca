use jose_backend_pkcs11::{self as pkcs11, Options};
use jose_core::{Algorithm, Claims, Token};
use jose_keyring::Rotation;
use jose_keys::KeySet;
use jose_tests::{
    ML_DSA, Pair, backends_for, key, properties,
    rig::{self, isolated},
};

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

#[test]
#[ignore = "needs kryoptic: cargo xtask test-hsm --all"]
fn ml_dsa_is_equivalent_to_software_recovers_and_rotates() {
    isolated(|| {
        let token = rig::kryoptic();
        for &algorithm in ML_DSA {
            let imported = token.import(algorithm).unwrap();
            let reopened =
                pkcs11::SigningKey::open(&token.uri(&format!("object={algorithm}"))).unwrap();
            assert_eq!(
                reopened.public_key().unwrap().parts(),
                key(algorithm).public_key().unwrap().parts()
            );
            let software = backends_for(algorithm)
                .into_iter()
                .map(|it| Pair::new(it, key(algorithm), algorithm));
            properties::all(&Vec::from_iter([token.pair(imported)].into_iter().chain(software)));
        }

        let key = token.generate("largest", Algorithm::MlDsa87);
        crate::sign(&key).unwrap();
        // As a host program might. The last context to be dropped would unload the module.
        let host = Box::leak(Box::new(cryptoki::context::Pkcs11::new(&token.module).unwrap()));
        let session = host.open_ro_session(host.get_slots_with_token().unwrap()[0]).unwrap();
        let logins = key.counters().logins;
        session.logout().unwrap();
        crate::sign(&key).unwrap();
        assert_eq!(key.counters().logins, logins + 1);

        let ring = crate::rings::open(&token, 0).unwrap();
        ring.rotate(&Rotation::new().algorithm(Algorithm::MlDsa44)).unwrap();
        let (text, jwks) = (ring.sign(&Claims::new()).unwrap(), ring.jwks().unwrap());
        Token::parse(&text)
            .unwrap()
            .verify(&KeySet::new(&jwks, &jose_backend_aws_lc::Backend))
            .unwrap();
    });
}

#[test]
#[ignore = "needs kryoptic: cargo xtask test-hsm --all"]
fn keys_move_to_and_from_the_other_modules() {
    isolated(|| {
        crate::backups::between_each_pair(&[&rig::kryoptic(), &rig::SoftHsm::new(), &rig::nss()])
    });
}
