//! The least that any library could do for a JWE to a public key, on AWS-LC: the operation with the
//! key, AES-GCM, and one base64 pass. With ECDH the sender's key travels as JSON, which takes one
//! serde pass. A floor checks nothing in a header.

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey},
    agreement::{self, ECDH_P256, ParsedPublicKey, PrivateKey, UnparsedPublicKey},
    digest::{SHA256, digest},
    rand,
    rsa::{self, OaepAlgorithm, OaepPrivateDecryptingKey, OaepPublicEncryptingKey},
};
use base64::{
    Engine,
    engine::{Simd, general_purpose::NO_PAD},
};
use jose_jwe::{Algorithm, backend::BoundKey};
use jose_tests::encryption;
use serde::{Deserialize, Serialize};

pub struct Floor {
    key: Key,
    base64: Simd,
}

enum Key {
    Ecdh(PrivateKey, ParsedPublicKey),
    Oaep(OaepPrivateDecryptingKey, OaepPublicEncryptingKey, &'static OaepAlgorithm),
}

#[derive(Serialize, Deserialize)]
struct Header<'a> {
    alg: &'a str,
    enc: &'a str,
    epk: Jwk<'a>,
}

#[derive(Serialize, Deserialize)]
struct Jwk<'a> {
    kty: &'a str,
    crv: &'a str,
    x: &'a str,
    y: &'a str,
}

impl Floor {
    pub fn new(algorithm: Algorithm) -> Self {
        let key = encryption::key(algorithm);
        let bound = BoundKey::for_decrypting(&key, algorithm).unwrap();
        let oaep = |padding| {
            let private = rsa::PrivateDecryptingKey::from_pkcs8(bound.to_pkcs8().unwrap().expose());
            let private = private.unwrap();
            let public = OaepPublicEncryptingKey::new(private.public_key()).unwrap();
            Key::Oaep(OaepPrivateDecryptingKey::new(private).unwrap(), public, padding)
        };
        let key = match algorithm {
            Algorithm::RsaOaep => oaep(&rsa::OAEP_SHA1_MGF1SHA1),
            Algorithm::RsaOaep256 => oaep(&rsa::OAEP_SHA256_MGF1SHA256),
            Algorithm::EcdhEs => Key::Ecdh(
                PrivateKey::from_private_key(&ECDH_P256, bound.scalar().unwrap()).unwrap(),
                UnparsedPublicKey::new(&ECDH_P256, bound.point().unwrap()).try_into().unwrap(),
            ),
            other => unreachable!("there is no floor for {other}"),
        };
        Self { key, base64: Simd::url_safe(NO_PAD) }
    }

    /// The encrypted key or the header with the sender's key, the IV, and the ciphertext with its tag.
    pub fn encrypt(&self, plaintext: &[u8]) -> [String; 3] {
        let (content_key, for_recipient) = match &self.key {
            Key::Ecdh(_, public) => {
                let own = PrivateKey::generate(&ECDH_P256).unwrap();
                let header = self.write_header(own.compute_public_key().unwrap().as_ref());
                (agreement::agree(&own, public.clone(), (), derive).unwrap(), header)
            }
            Key::Oaep(_, public, padding) => {
                let (key, mut wrapped) = (random::<32>(), vec![0; public.ciphertext_size()]);
                public.encrypt(padding, &key, &mut wrapped, None).unwrap();
                (gcm(&key), wrapped)
            }
        };
        let (iv, mut data) = (random::<12>(), Vec::with_capacity(plaintext.len() + 16));
        data.extend_from_slice(plaintext);
        content_key.seal_in_place_append_tag(Nonce::from(&iv), Aad::empty(), &mut data).unwrap();
        [&for_recipient[..], &iv, &data].map(|part| self.base64.encode(part))
    }

    pub fn decrypt(&self, parts: &[String; 3]) -> Vec<u8> {
        let [for_us, iv, mut data] = parts.each_ref().map(|it| self.base64.decode(it).unwrap());
        let content_key = match &self.key {
            Key::Ecdh(private, _) => {
                let sender = UnparsedPublicKey::new(&ECDH_P256, self.read_header(&for_us));
                agreement::agree(private, sender, (), derive).unwrap()
            }
            Key::Oaep(private, _, padding) => {
                gcm(private.decrypt(padding, &for_us, &mut [0; 256], None).unwrap())
            }
        };
        let iv = Nonce::try_assume_unique_for_key(&iv).unwrap();
        let len = content_key.open_in_place(iv, Aad::empty(), &mut data).unwrap().len();
        data.truncate(len);
        data
    }

    fn write_header(&self, point: &[u8]) -> Vec<u8> {
        let [x, y] = &[&point[1..33], &point[33..]].map(|it| self.base64.encode(it));
        let epk = Jwk { kty: "EC", crv: "P-256", x, y };
        serde_json::to_vec(&Header { alg: "ECDH-ES", enc: "A256GCM", epk }).unwrap()
    }

    fn read_header(&self, json: &[u8]) -> [u8; 65] {
        let (Jwk { x, y, .. }, mut point) =
            (serde_json::from_slice::<Header<'_>>(json).unwrap().epk, [4; 65]);
        self.base64.decode_slice(x, &mut point[1..33]).unwrap();
        self.base64.decode_slice(y, &mut point[33..]).unwrap();
        point
    }
}

/// One hash, which is what the Concat KDF costs.
fn derive(secret: &[u8]) -> Result<LessSafeKey, ()> {
    Ok(gcm(digest(&SHA256, secret).as_ref()))
}

fn gcm(key: &[u8]) -> LessSafeKey {
    LessSafeKey::new(UnboundKey::new(&AES_256_GCM, key).unwrap())
}

fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    rand::fill(&mut bytes).unwrap();
    bytes
}
