use std::time::Duration;

use cryptoki::object::{Attribute, ObjectClass};
use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Claims, NumericDate};
use jose_keyring::{Options, Pkcs11, Revocation, Ring, Rotation};
use jose_tests::{
    assert_fails,
    rig::{SoftHsm, Token, isolated},
};

pub fn open(token: &Token, now: i64) -> Result<Ring, jose_core::Error> {
    let options = Options::new().clock(move || NumericDate::from_unix(now));
    Ring::open_with(Pkcs11::open(&token.uri("object=jwt"))?, &options)
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn only_the_rings_own_guarded_keys_count_and_only_they_are_pruned() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let others = ["jwt", "jwt-2-19700101T000000Z-ES256"];
        let _held = others.map(|label| hsm.generate(label, Algorithm::Es256));
        let (admin, planted) = (hsm.admin(), "jwt-19700103T000000Z-ES256");
        admin.generate(planted, &[9], &[Attribute::Private(false), Attribute::Sign(true)]);
        // What a crash between the two halves of a key leaves.
        let orphan = "jwt-19700102T000000Z-ES256";
        admin.generate(orphan, &[8], &[]);
        admin.destroy(ObjectClass::PRIVATE_KEY, orphan);
        let before = admin.labels();

        let ring = open(&hsm, 0).unwrap();
        let made = [(); 2].map(|()| ring.rotate(&Rotation::new()).unwrap().unwrap());
        assert_eq!(
            made.each_ref().map(|key| key.name()),
            ["jwt-19700101T000000Z-ES256", "jwt-19700102T000001Z-ES256"]
        );
        let later = open(&hsm, 1 << 30).unwrap();
        assert_eq!(later.signer().unwrap().key_id(), made[1].key_id());
        assert_eq!(later.prune(Duration::ZERO).unwrap().len(), 1);
        later.sign(&Claims::new()).unwrap();

        let mut after = admin.labels();
        after.retain(|label| label != made[1].name());
        assert_eq!(after, before);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn twins_of_one_label_both_count_and_a_swapped_public_half_is_an_error() {
    isolated(|| {
        let (hsm, name) = (SoftHsm::new(), "jwt-19700101T000000Z-ES256");
        let (_held, admin) = (hsm.generate("other", Algorithm::Es256), hsm.admin());
        let guarded = [Attribute::Private(true), Attribute::Sign(true)];
        [1, 2].iter().for_each(|id| admin.generate(name, &[*id], &guarded));
        let ring = open(&hsm, 9).unwrap();
        assert_eq!(ring.jwks().unwrap().keys().len(), 2);
        let signer = ring.signer().unwrap();
        assert_eq!(ring.prune(Duration::ZERO).unwrap().len(), 1);
        assert_eq!(open(&hsm, 9).unwrap().signer().unwrap().key_id(), signer.key_id());

        let Attribute::Id(id) =
            admin.read(ObjectClass::PRIVATE_KEY, name, cryptoki::object::AttributeType::Id)
        else {
            panic!()
        };
        admin.destroy(ObjectClass::PUBLIC_KEY, name);
        assert_fails(open(&hsm, 9), "key", name);
        admin.certify(jose_tests::key(Algorithm::Es256), name, &id);
        assert_fails(open(&hsm, 9), "key", "does not match its public half");
    });
}

/// To SoftHSM, a key that another process has only begun to make looks like a session object.
#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_key_that_is_not_stored_is_not_read() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let ring = open(&hsm, 0).unwrap();
        ring.rotate(&Rotation::new()).unwrap();
        let (uri, options) = (hsm.uri("object=jwt-19700102T000000Z-ES256"), pkcs11::Options::new());
        let _held =
            pkcs11::SigningKey::generate(&uri, Algorithm::Es256, &options.temporary()).unwrap();
        ring.refresh().unwrap();
        assert_eq!(ring.keys().len(), 1);
        let missing = pkcs11::SigningKey::open(&hsm.uri("object=other")).unwrap_err();
        assert!(missing.message().ends_with("has \"jwt-19700101T000000Z-ES256\""), "{missing}");
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_signature_that_finds_its_key_destroyed_uses_the_replacement() {
    isolated(|| {
        let hsm = SoftHsm::new();
        let (running, key) = (open(&hsm, 9).unwrap(), jose_tests::key(Algorithm::Rs256));
        let pss = Rotation::new().algorithm(Algorithm::Ps256);
        let stolen = running.import(jose_tests::forms::private(key), &pss).unwrap();
        let whole = pkcs11::jwks(&hsm.uri(""), &pkcs11::Options::new()).unwrap();
        assert_eq!(whole.to_json(), running.jwks().unwrap().to_json());
        running.sign(&Claims::new()).unwrap();

        let revoked = open(&hsm, 9).unwrap().revoke(&Revocation::all()).unwrap();
        assert_eq!(revoked.destroyed, [stolen.name()]);
        let token = running.sign(&Claims::new()).unwrap();
        let token = jose_core::Token::parse(&token).unwrap();
        assert_eq!(token.header().key_id(), revoked.made[0].key_id());
        assert_eq!(running.jwks().unwrap().keys().len(), 1);
        assert!(running.pkcs11_counters().unwrap().signatures >= 2);
    });
}
