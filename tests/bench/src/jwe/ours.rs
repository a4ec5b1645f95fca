//! Our side of the JWE rows.

use std::sync::Arc;

use jose_jwe::{
    Algorithm, Recipient,
    backend::{Backend, DecryptingKey},
};
use jose_tests::encryption::{self, backends};

pub const PLAINTEXT: [u8; 600] = [b'x'; 600];

pub struct Ours {
    recipient: Recipient,
    pub key: DecryptingKey<dyn Backend>,
}

impl Ours {
    /// On RustCrypto, OpenSSL and AWS-LC.
    pub fn each(algorithm: Algorithm) -> [Self; 3] {
        let key = encryption::key(algorithm);
        backends().map(|backend| Self {
            recipient: Recipient::new(Arc::clone(&backend), &key, algorithm)
                .unwrap()
                .without_key_id(),
            key: DecryptingKey::with_backend(backend, &key, algorithm).unwrap(),
        })
    }

    pub fn encrypt(&self, plaintext: &[u8]) -> String {
        jose_jwe::encrypt(plaintext, &self.recipient).unwrap()
    }

    pub fn decrypt(&self, jwe: &str) -> Vec<u8> {
        jose_jwe::decrypt(jwe, &self.key).unwrap()
    }
}
