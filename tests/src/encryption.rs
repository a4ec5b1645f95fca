//! JWE: keys, the suite that every decrypter must pass, and josekit as a second opinion.

use std::sync::{Arc, LazyLock};

use jose_core::Header;
use jose_jwe::{
    Algorithm, Builder, Decrypter, Encryption, Key, Parsed, Password, Recipient,
    backend::{Backend, DecryptingKey, Family},
};
use josekit::jwe::{self as kit, JweDecrypter, JweEncrypter, JweHeader};
use serde_json::{Value, json};

use crate::{b64, code, unb64};

pub const TEXT: &[u8] = b"\x00\xff the plaintext \r\n";
pub const PASSWORD: &str = "open \u{e9} sesame";

pub fn backends() -> [Arc<dyn Backend>; 3] {
    [
        Arc::new(jose_backend_rustcrypto::Backend),
        Arc::new(jose_backend_openssl::Backend),
        Arc::new(jose_backend_aws_lc::Backend),
    ]
}

/// The same key for each call. RSA's is unmarked, and serves all four hashes.
pub fn key(algorithm: Algorithm) -> Key {
    static KEYS: LazyLock<Vec<(Algorithm, Option<Key>)>> = LazyLock::new(|| {
        let rsa = Key::parse(
            Key::generate(Algorithm::RsaOaep).unwrap().to_private_pem().unwrap().expose(),
        )
        .unwrap();
        let make = |&it: &Algorithm| {
            (it, if rsa.fits(it) { Some(rsa.clone()) } else { Key::generate(it).ok() })
        };
        Algorithm::ALL.iter().map(make).collect()
    });
    KEYS.iter().find(|row| row.0 == algorithm).unwrap().1.clone().unwrap()
}

/// Both directions of `key`, or of [`PASSWORD`] for none.
pub fn prepare(
    backend: &Arc<dyn Backend>,
    key: Option<&Key>,
    algorithm: Algorithm,
) -> Result<(Recipient, DecryptingKey<dyn Backend>), jose_core::Error> {
    let password = Password::new(PASSWORD).unwrap();
    Ok(match key {
        Some(key) => (
            Recipient::new(backend.clone(), key, algorithm)?,
            DecryptingKey::with_backend(backend.clone(), key, algorithm)?,
        ),
        None => (
            Recipient::from_password(backend.clone(), &password, algorithm)?,
            DecryptingKey::password_with_backend(backend.clone(), &password, algorithm)?,
        ),
    })
}

/// With as few iterations as are allowed, and with `apu` and `apv` where they belong.
pub fn builder(recipient: &Recipient) -> Builder<'_> {
    let builder = Builder::new().recipient(recipient).iterations(1000);
    match recipient.algorithm().family() {
        Family::Ecdh(_) => builder.parties("alice", [0, 0xff]),
        _ => builder,
    }
}

/// `jwe` with one of its five parts changed.
pub fn with_part(jwe: &str, at: usize, change: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut parts: Vec<Vec<u8>> = jwe.split('.').map(unb64).collect();
    change(&mut parts[at]);
    parts.iter().map(b64).collect::<Vec<_>>().join(".")
}

pub fn with_header(jwe: &str, change: impl FnOnce(&mut Value)) -> String {
    with_part(jwe, 0, |bytes| {
        let mut header = serde_json::from_slice(bytes).unwrap();
        change(&mut header);
        *bytes = header.to_string().into();
    })
}

/// Damaged copies of `jwe`, each with the code that it must get.
pub fn damaged(jwe: &str) -> Vec<(String, &'static str)> {
    let mut cases = vec![
        (with_header(jwe, |header| header["x"] = json!(1)), "decrypt"),
        (with_header(jwe, |header| header["alg"] = json!("RSA1_5")), "algorithm"),
        (with_header(jwe, |header| header["enc"] = json!("none")), "algorithm"),
        (with_part(jwe, 2, |iv| iv.push(0)), "malformed"),
        (with_part(jwe, 3, |text| text.push(0)), "decrypt"),
        (with_part(jwe, 3, Vec::clear), "decrypt"),
    ];
    cases.extend(
        [0, 4, 12, 15].map(|len| (with_part(jwe, 4, |tag| tag.truncate(len)), "malformed")),
    );
    for at in (1..5).filter(|&at| !jwe.split('.').nth(at).unwrap().is_empty()) {
        cases.push((with_part(jwe, at, |part| part[0] ^= 1), "decrypt"));
        cases.push((with_part(jwe, at, |part| *part.last_mut().unwrap() ^= 1), "decrypt"));
        cases.push((with_part(jwe, at, |part| part.fill(0)), "decrypt"));
        cases.push((with_part(jwe, at, |part| part.fill(0xff)), "decrypt"));
    }
    cases
}

/// `key` opens all that is encrypted to `recipient`, and gives damage the same answers as any other.
pub fn conform(key: &dyn Decrypter, recipient: &Recipient) {
    let name = key.algorithm();
    let encryptions = Encryption::ALL.iter().copied().filter(|it| key.allows(*it));
    assert!(encryptions.clone().count() == 6 || name == Algorithm::Dir);
    for encryption in encryptions {
        let builder = builder(recipient).encryption(encryption);
        for len in [0, 1, 16, 1000] {
            let jwe = builder.encrypt(&vec![7; len]).unwrap().to_compact().unwrap();
            assert_eq!(jose_jwe::decrypt(&jwe, key).unwrap(), vec![7; len], "{name} {encryption}");
        }
        let jwe = builder.encrypt(TEXT).unwrap().to_compact().unwrap();
        assert_ne!(jwe, builder.encrypt(TEXT).unwrap().to_compact().unwrap());
        for (index, (text, expected)) in damaged(&jwe).into_iter().enumerate() {
            let error = jose_jwe::decrypt(&text, key).expect_err(&text);
            assert_eq!(
                error.code().as_str(),
                expected,
                "{name} {encryption}, case {index}: {error}"
            );
            if expected == "decrypt" {
                assert_eq!(error.to_string(), jose_jwe::backend::undecryptable().to_string());
            }
        }
    }

    let mut shared = Header::new();
    shared.set("note", "open").unwrap();
    let encryption = Encryption::ALL.iter().copied().rfind(|it| key.allows(*it)).unwrap();
    let jwe = builder(recipient)
        .encryption(encryption)
        .aad(b"bound")
        .unprotected(shared)
        .encrypt(TEXT)
        .unwrap();
    for text in [jwe.to_flattened().unwrap(), jwe.to_general()] {
        let opened = Parsed::parse(&text).unwrap().decrypt(key).unwrap();
        assert_eq!((opened.plaintext(), opened.aad()), (TEXT, Some(&b"bound"[..])));
        assert_eq!(
            [opened.protected(), opened.untrusted_header()]
                .map(|it| it.names().any(|name| name == "note")),
            [false, true]
        );
        assert_eq!(
            code(jose_jwe::decrypt(&text.replace(&b64("bound"), &b64("other")), key)),
            "decrypt"
        );
    }
}

pub struct Josekit(Box<dyn JweEncrypter>, Box<dyn JweDecrypter>);

impl Josekit {
    pub fn new(key: &Key, algorithm: Algorithm) -> Self {
        let mut jwk: Value =
            serde_json::from_slice(key.to_private_jwk().unwrap().expose()).unwrap();
        jwk.as_object_mut().unwrap().retain(|name, _| !["alg", "kid"].contains(&&**name));
        let jwk = josekit::jwk::Jwk::from_bytes(jwk.to_string()).unwrap();
        macro_rules! table {
            ($($ours:ident: $theirs:ident,)*) => {
                match algorithm {
                    $(Algorithm::$ours => Self(Box::new(kit::$theirs.encrypter_from_jwk(&jwk).unwrap()), Box::new(kit::$theirs.decrypter_from_jwk(&jwk).unwrap())),)*
                    other => panic!("{other} takes no key"),
                }
            };
        }
        table! {
            Dir: Dir, A128Kw: A128KW, A192Kw: A192KW, A256Kw: A256KW,
            A128GcmKw: A128GCMKW, A192GcmKw: A192GCMKW, A256GcmKw: A256GCMKW,
            RsaOaep: RSA_OAEP, RsaOaep256: RSA_OAEP_256, RsaOaep384: RSA_OAEP_384, RsaOaep512: RSA_OAEP_512,
            EcdhEs: ECDH_ES, EcdhEsA128Kw: ECDH_ES_A128KW, EcdhEsA192Kw: ECDH_ES_A192KW, EcdhEsA256Kw: ECDH_ES_A256KW,
        }
    }

    pub fn with_password(algorithm: Algorithm) -> Self {
        let theirs = match algorithm.family() {
            Family::Pbes2(_, 16) => kit::PBES2_HS256_A128KW,
            Family::Pbes2(_, 24) => kit::PBES2_HS384_A192KW,
            _ => kit::PBES2_HS512_A256KW,
        };
        Self(
            Box::new(theirs.encrypter_from_bytes(PASSWORD).unwrap()),
            Box::new(theirs.decrypter_from_bytes(PASSWORD).unwrap()),
        )
    }

    pub fn encrypt(&self, encryption: &str, plaintext: &[u8]) -> String {
        let mut header = JweHeader::new();
        header.set_content_encryption(encryption);
        kit::serialize_compact(plaintext, &header, &*self.0).unwrap()
    }

    pub fn encrypt_with(&self, header: Value, plaintext: &[u8]) -> String {
        let header = JweHeader::from_bytes(header.to_string().as_bytes()).unwrap();
        kit::serialize_compact(plaintext, &header, &*self.0).unwrap()
    }

    pub fn decrypt(&self, jwe: &str) -> Vec<u8> {
        kit::deserialize_compact(jwe, &*self.1).unwrap().0
    }
}
