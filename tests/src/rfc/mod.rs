//! Known answers from the RFCs, and the checks that hold any backend to them.

pub mod rfc7515;
pub mod rfc7516;
pub mod rfc7518;
pub mod rfc7638;
pub mod rfc8037;

use jose_core::{Algorithm, NumericDate, Policy, jws};
use jose_jwe::{Decrypter, backend::Request};
use jose_keys::Key;
use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer, symm};
use serde_json::{Value, json};

use crate::{Pair, b64, code, unb64};

const CLAIMS: &[u8] =
    b"{\"iss\":\"joe\",\r\n \"exp\":1300819380,\r\n \"http://example.com/is_root\":true}";
const GREETING: &[u8] = b"Live long and prosper.";

/// Runs every example of a signature. `prepare` puts a key on the backend under test.
pub fn signatures(prepare: impl FnMut(&Key, Algorithm) -> Pair) {
    signatures_without(&[], prepare);
}

/// Like [`signatures`], for a backend that lacks some algorithms. It must have RS256 and ES256.
pub fn signatures_without(lacking: &[Algorithm], mut prepare: impl FnMut(&Key, Algorithm) -> Pair) {
    use Algorithm::*;
    let mut prepare = |jwk: &str, algorithm| {
        (!lacking.contains(&algorithm)).then(|| prepare(&Key::parse(jwk).unwrap(), algorithm))
    };
    let verify = |text: &str, pair: &Pair| {
        jws::Unverified::parse(text)?.verify(&pair.verifier).map(jws::Verified::into_payload)
    };
    let rsa = prepare(rfc7515::RS256_KEY, Rs256).unwrap();
    let ec = prepare(rfc7515::ES256_KEY, Es256).unwrap();
    for (pair, text, payload) in [
        (prepare(rfc7515::HS256_KEY, Hs256).as_ref(), rfc7515::HS256, CLAIMS),
        (Some(&rsa), rfc7515::RS256, CLAIMS),
        (Some(&ec), rfc7515::ES256, CLAIMS),
        (prepare(rfc7515::ES512_KEY, Es512).as_ref(), rfc7515::ES512, b"Payload"),
        (prepare(rfc8037::KEY, EdDsa).as_ref(), rfc8037::JWS, b"Example of Ed25519 signing"),
    ] {
        let Some(pair) = pair else { continue };
        assert_eq!(verify(text, pair).unwrap(), payload, "{text}");
        let (input, signature) = text.rsplit_once('.').unwrap();
        let ours = pair.signer.sign(input.as_bytes()).unwrap();
        match pair.signer.algorithm() {
            // An ECDSA signature depends on a number that the signer chooses.
            Es256 | Es512 => pair.verifier.verify(input.as_bytes(), ours.as_bytes()).unwrap(),
            _ => assert_eq!(b64(ours.as_bytes()), signature, "{text}"),
        }
        let header = input.split_once('.').unwrap().0;
        assert_eq!(code(verify(&format!("{header}.e30.{signature}"), pair)), "signature");
        if payload == CLAIMS {
            check_as_a_jwt(text, pair);
        }
    }

    for (text, pair) in
        [(rfc7515::GENERAL, &rsa), (rfc7515::GENERAL, &ec), (rfc7515::FLATTENED, &ec)]
    {
        assert_eq!(verify(text, pair).unwrap(), CLAIMS);
    }
    for text in [rfc7515::UNSECURED, rfc7515::UNKNOWN_EXTENSION] {
        assert_eq!(code(verify(text, &rsa)), "algorithm");
    }
}

fn check_as_a_jwt(text: &str, pair: &Pair) {
    let at = |now| {
        let policy = Policy::new().issuer("joe").clock(move || NumericDate::from_unix(now));
        jose_core::verify::<Value>(text, &pair.verifier, &policy)
    };
    assert_eq!(at(1_300_819_379).unwrap()["http://example.com/is_root"], true);
    assert_eq!(code(at(1_300_819_380)), "expired");
}

/// Runs every example of key management. `prepare` puts a key on the backend under test.
pub fn key_management<K: Decrypter>(
    mut prepare: impl FnMut(&jose_jwe::Key, jose_jwe::Algorithm) -> K,
) {
    use jose_jwe::{Algorithm::*, decrypt};
    let mut prepare =
        |jwk: &str, algorithm| prepare(&jose_jwe::Key::parse(jwk).unwrap(), algorithm);

    assert_eq!(
        decrypt(rfc7516::RSA_OAEP, &prepare(rfc7516::RSA_OAEP_KEY, RsaOaep)).unwrap(),
        b"The true sign of intelligence is not knowledge but imagination."
    );
    assert_eq!(code(decrypt(rfc7516::RSA1_5, &prepare(rfc7516::RSA1_5_KEY, RsaOaep))), "algorithm");
    let key = prepare(rfc7516::A128KW_KEY, A128Kw);
    for text in [rfc7516::A128KW, rfc7516::GENERAL, rfc7516::FLATTENED] {
        assert_eq!(decrypt(text, &key).unwrap(), GREETING, "{text}");
    }

    // RFC 7518 stops at the derived key, so OpenSSL encrypts something under it.
    let (header, iv, mut tag) = (b64(rfc7518::ECDH_HEADER), [7; 12], [0; 16]);
    let (cipher, derived) = (symm::Cipher::aes_128_gcm(), unb64(rfc7518::DERIVED_KEY));
    let sealed =
        symm::encrypt_aead(cipher, &derived, Some(&iv), header.as_bytes(), GREETING, &mut tag);
    let text = [header, String::new(), b64(iv), b64(sealed.unwrap()), b64(tag)].join(".");
    assert_eq!(decrypt(&text, &prepare(rfc7518::BOB_KEY, EcdhEs)).unwrap(), GREETING);

    // RFC 8037 gives only the sender's private key, and stops at the shared secret.
    let [d, x] = [rfc8037::EPHEMERAL_PRIVATE, rfc8037::EPHEMERAL_PUBLIC].map(|it| b64(hex(it)));
    let sender = json!({ "kty": "OKP", "crv": "X25519", "d": d, "x": x }).to_string();
    let agreed = prepare(&sender, EcdhEsA128Kw).answer(&Request::Agree(hex(rfc8037::BOB_PUBLIC)));
    assert_eq!(agreed.unwrap().expose(), hex(rfc8037::SHARED_SECRET));
}

/// Runs the examples of AES-CBC with HMAC, from RFC 7518 appendix B.
pub fn content_encryption<K: Decrypter>(prepare: impl Fn(&jose_jwe::Key) -> K) {
    use rfc7518::*;
    for (name, hash, ciphertext, known_tag) in [
        ("A128CBC-HS256", MessageDigest::sha256(), A128_CIPHERTEXT, A128_TAG),
        ("A192CBC-HS384", MessageDigest::sha384(), A192_CIPHERTEXT, A192_TAG),
        ("A256CBC-HS512", MessageDigest::sha512(), A256_CIPHERTEXT, A256_TAG),
    ] {
        let secret: Vec<u8> = (0..).take(hash.size()).collect();
        let (mac_key, aes_key) = secret.split_at(secret.len() / 2);
        let (iv, ciphertext) = (hex(IV), hex(ciphertext));
        // No JWE can have the RFC's additional data. So the test makes the tag for a real header, in
        // a way that gives the RFC's tag for the RFC's data.
        let tag = |aad: &str| {
            let bits = (aad.len() as u64 * 8).to_be_bytes();
            let input = [aad.as_bytes(), &iv, &ciphertext, &bits].concat();
            let key = PKey::hmac(mac_key).unwrap();
            Signer::new(hash, &key).unwrap().sign_oneshot_to_vec(&input).unwrap()[..mac_key.len()]
                .to_vec()
        };
        assert_eq!(tag(AAD), hex(known_tag));

        let key = prepare(&jose_jwe::Key::from_secret(&secret).unwrap());
        let header = b64(json!({ "alg": "dir", "enc": name }).to_string());
        let text = [&header, "", &b64(&iv), &b64(&ciphertext), &b64(tag(&header))].join(".");
        assert_eq!(jose_jwe::decrypt(&text, &key).unwrap(), PLAINTEXT.as_bytes(), "{name}");

        let mut data = PLAINTEXT.as_bytes().to_vec();
        key.backend().cbc_encrypt(aes_key, iv[..].try_into().unwrap(), &mut data).unwrap();
        assert_eq!(data, ciphertext, "{name}");
    }
}

fn hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}
