//! jose4rs, which calls AWS-LC directly. It reads every key from a private JWK.

use jose4rs::{
    jwe::{ContentEncryptionAlgorithm, JsonWebEncryption, KeyManagementAlgorithm},
    jwk::JsonWebKey,
    jws::JsonWebSignature,
    jwx::{HeaderParameter, JsonWebStructure},
};

use bench_work::{Claims, Contestant, KID};

pub fn contestant(algorithm: &str, jwk: &[u8]) -> Contestant {
    let [signer, verifier] = [(); 2].map(|()| JsonWebKey::from_json(jwk).unwrap());
    let algorithm = algorithm.parse().unwrap();
    let sign = move |claims: &Claims| {
        let mut jws = JsonWebSignature::new();
        jws.set_algorithm(algorithm);
        jws.set_key_id_header_value(KID);
        jws.set_header(HeaderParameter::Type, "JWT");
        jws.set_payload(serde_json::to_vec(claims).unwrap());
        jws.compact_serialization(&signer).unwrap()
    };
    // Its own validator parses the claims into a map, from which they would have to be copied.
    // It is spared that: the struct is read directly, and checked there.
    Contestant::new("jose4rs", sign, move |token| {
        let jws = JsonWebSignature::from_compact_serialization(token).ok()?;
        serde_json::from_slice::<Claims>(jws.payload(&verifier).ok()?).ok()?.checked()
    })
}

/// A key for JWE with A256GCM.
pub struct Cipher {
    algorithm: KeyManagementAlgorithm,
    key: JsonWebKey,
}

impl Cipher {
    pub fn new(algorithm: &str, jwk: &[u8]) -> Self {
        Self { algorithm: algorithm.parse().unwrap(), key: JsonWebKey::from_json(jwk).unwrap() }
    }

    pub fn encrypt(&self, plaintext: &[u8]) -> String {
        let mut jwe = JsonWebEncryption::new();
        jwe.set_algorithm(self.algorithm);
        jwe.set_encryption_method(ContentEncryptionAlgorithm::Aes256Gcm);
        jwe.set_payload(plaintext);
        jwe.encrypt(&self.key).unwrap();
        jwe.compact_serialization().unwrap()
    }

    /// Lends the plaintext to `read`, because jose4rs keeps it and a copy would be extra work.
    pub fn decrypt(&self, jwe: &str, read: &mut dyn FnMut(&[u8])) {
        read(
            JsonWebEncryption::from_compact_serialization(jwe).unwrap().payload(&self.key).unwrap(),
        );
    }
}
