use std::{fs, ops::Deref};

use cryptoki::{
    context::{CInitializeArgs, CInitializeFlags, Pkcs11},
    mechanism::Mechanism,
    object::{Attribute, AttributeType, CertificateType, ObjectClass, ObjectHandle},
    session::{Session, UserType},
};
use jose_keys::Key;

use super::{PIN, Token, dir, set_env};
use crate::process::{command, output};

pub struct SoftHsm(Token);

impl SoftHsm {
    /// A token labelled `test`, in a store of its own.
    #[expect(clippy::new_without_default, reason = "it changes the environment")]
    pub fn new() -> Self {
        let (config, tokens) = (dir().join("softhsm2.conf"), dir().join("tokens"));
        fs::create_dir(&tokens).unwrap();
        fs::write(
            &config,
            format!("directories.tokendir = {}\nlog.level = ERROR\n", tokens.display()),
        )
        .unwrap();
        set_env("SOFTHSM2_CONF", config);
        Self::another("test")
    }

    /// One more token in the same store. A module that is already initialised does not see it.
    pub fn another(label: &str) -> Self {
        output(&mut command(&format!(
            "softhsm2-util --init-token --free --label {label} --pin {PIN} --so-pin 12345678"
        )));
        Self(Token::new(label, "JOSE_TEST_SOFTHSM"))
    }

    /// Logs in past the code under test, as a host program that uses the module would.
    pub fn admin(&self) -> Admin {
        let context = Pkcs11::new(&self.module).unwrap();
        _ = context.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK));
        let is_ours = |slot: &_| context.get_token_info(*slot).unwrap().label() == self.label;
        let slot = context.get_slots_with_token().unwrap().into_iter().find(is_ours).unwrap();
        let session = context.open_rw_session(slot).unwrap();
        _ = session.login(UserType::User, Some(&PIN.into()));
        // Dropping the last context would unload the module.
        std::mem::forget(context);
        Admin(session)
    }
}

impl Deref for SoftHsm {
    type Target = Token;

    fn deref(&self) -> &Token {
        &self.0
    }
}

pub struct Admin(pub Session);

impl Admin {
    pub fn find(&self, class: ObjectClass, label: &str) -> ObjectHandle {
        self.0.find_objects(&[Attribute::Class(class), Attribute::Label(label.into())]).unwrap()[0]
    }

    /// The labels of all objects, sorted.
    pub fn labels(&self) -> Vec<String> {
        let label = |object| match self
            .0
            .get_attributes(object, &[AttributeType::Label])
            .unwrap()
            .remove(0)
        {
            Attribute::Label(label) => String::from_utf8(label).unwrap(),
            other => panic!("{other:?}"),
        };
        let mut labels: Vec<String> =
            self.0.find_objects(&[]).unwrap().into_iter().map(label).collect();
        labels.sort();
        labels
    }

    /// Adds a certificate for `key` under these names.
    pub fn certify(&self, key: &Key, label: &str, id: &[u8]) {
        let certificate = crate::forms::certificate(key, "a", None);
        let template = [
            Attribute::Class(ObjectClass::CERTIFICATE),
            Attribute::CertificateType(CertificateType::X_509),
            Attribute::Token(true),
            Attribute::Label(label.into()),
            Attribute::Id(id.into()),
            Attribute::Subject(vec![0x30, 0]),
            Attribute::Value(certificate.to_der().unwrap()),
        ];
        self.0.create_object(&template).unwrap();
    }

    pub fn destroy(&self, class: ObjectClass, label: &str) {
        self.0.destroy_object(self.find(class, label)).unwrap();
    }

    pub fn read(&self, class: ObjectClass, label: &str, attribute: AttributeType) -> Attribute {
        self.0.get_attributes(self.find(class, label), &[attribute]).unwrap().remove(0)
    }

    /// Makes a P-256 pair, with `extra` on its private half.
    pub fn generate(&self, label: &str, id: &[u8], extra: &[Attribute]) {
        let both =
            [Attribute::Token(true), Attribute::Label(label.into()), Attribute::Id(id.into())];
        let curve = Attribute::EcParams(b"\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07".into());
        let (public, private) = (
            [&both[..], &[curve, Attribute::Private(false)]].concat(),
            [&both[..], extra].concat(),
        );
        self.0.generate_key_pair(&Mechanism::EccKeyPairGen, &public, &private).unwrap();
    }
}
