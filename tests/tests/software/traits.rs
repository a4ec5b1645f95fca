//! With every trait in scope at once, calls must still have one meaning.

#![allow(unused_imports)]

use std::sync::Arc;

use jose_backend_aws_lc::{
    self as jose,
    backend::{Backend as _, *},
    *,
};
use jose_jwe::{
    AsRecipient, AsyncDecrypter, Decrypter, DecrypterStore, SharedSecret, backend::Backend as _,
};
use jose_keyring::{Directory, Ring, Rotation, Store};
use jose_kms::Service;

#[test]
fn no_call_on_a_key_is_ambiguous() {
    use jose::jwe::{Algorithm::A256Kw, DecryptingKey, EncryptingKey, Key, SharedKey};

    fn _in_a_service(key: jose_backend_vault::SigningKey) -> impl Sized {
        (key.algorithm(), key.key_id().is_some(), key.sign(b""))
    }
    let dir = tempfile::tempdir().unwrap();
    let ring = Ring::open(Directory::new(dir.path(), jose::Backend)).unwrap();
    let key = ring.rotate(&Rotation::new()).unwrap().unwrap();
    assert!(key.algorithm() == Algorithm::Es256 && key.key_id().is_some() && key.sign(b"").is_ok());
    assert!(Arc::new(ring).sign(&Claims::new()).is_ok());
    assert!(
        jose::Backend.generate_key(KeyKind::Random(1)).is_ok()
            && jose::Backend.random(&mut [0]).is_ok()
    );

    let secret = Key::generate(A256Kw).unwrap();
    assert_eq!(Arc::new(DecryptingKey::new(&secret, A256Kw).unwrap()).algorithm(), A256Kw);
    assert_eq!(Arc::new(EncryptingKey::new(&secret, A256Kw).unwrap()).algorithm(), A256Kw);
    assert_eq!(Arc::new(SharedKey::new(&secret, A256Kw).unwrap()).key_id(), None);
}
