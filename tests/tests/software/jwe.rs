//! JWE on every backend, and against josekit.

use jose_jwe::{
    Algorithm::{self, *},
    Curve, Encryption, Key,
    backend::Family,
};
use jose_tests::{
    assert_fails, b64, code,
    encryption::{Josekit, TEXT, backends, builder, conform, key, prepare, with_header, with_part},
    properties, unb64,
};
use proptest::{
    collection::vec,
    prelude::any,
    sample::{Index, select},
};
use serde_json::json;

/// Each algorithm with each kind of key that it takes. No key stands for a password.
fn cases() -> Vec<(Algorithm, Option<Key>)> {
    let keys = |algorithm: Algorithm| match algorithm.family() {
        Family::Pbes2(..) => vec![None],
        Family::Direct => Encryption::ALL.iter().map(|it| Key::generate_direct(*it).ok()).collect(),
        Family::Ecdh(_) => {
            Curve::ALL.iter().map(|it| Key::generate_on(algorithm, *it).ok()).collect()
        }
        _ => vec![Some(key(algorithm))],
    };
    Algorithm::ALL.iter().flat_map(|&it| keys(it).into_iter().map(move |key| (it, key))).collect()
}

fn needs_a192kw(algorithm: Algorithm) -> bool {
    algorithm.name().ends_with("A192KW")
}

#[test]
fn every_backend_conforms_or_says_what_it_lacks() {
    for (algorithm, key) in cases() {
        for (index, backend) in backends().iter().enumerate() {
            match prepare(backend, key.as_ref(), algorithm) {
                lacking if index == 2 && needs_a192kw(algorithm) => {
                    assert_fails(lacking, "unsupported", "A192KW")
                }
                prepared => prepared.map(|(recipient, key)| conform(&key, &recipient)).unwrap(),
            }
        }
    }
}

#[test]
fn what_one_backend_encrypts_all_decrypt_and_all_refuse_the_same_damage() {
    let each = |(algorithm, key): &(Algorithm, Option<Key>)| {
        let prepared = backends().map(|backend| prepare(&backend, key.as_ref(), *algorithm).ok());
        prepared.into_iter().flatten().collect::<Vec<_>>()
    };
    let cases: Vec<_> = cases().iter().map(each).collect();
    let input = (
        any::<[Index; 4]>(),
        select(Encryption::ALL),
        vec(any::<u8>(), 0..300),
        0..5_usize,
        1..=255_u8,
    );
    properties::check(
        1000,
        input,
        |([case, writer, place, how], encryption, plaintext, part, mask)| {
            let prepared = case.get(&cases);
            let builder = builder(&writer.get(prepared).0);
            let made = builder
                .clone()
                .encryption(encryption)
                .encrypt(&plaintext)
                .or_else(|_| builder.encrypt(&plaintext));
            let jwe = made.unwrap().to_compact().unwrap();
            let bad = with_part(&jwe, part, |bytes| match (how.index(3), bytes.len()) {
                (0, len @ 1..) => bytes[place.index(len)] ^= mask,
                (1, len @ 1..) => bytes.truncate(place.index(len)),
                _ => bytes.push(mask),
            });
            let refusals = prepared.iter().map(|(_, key)| {
                assert_eq!(jose_jwe::decrypt(&jwe, key).unwrap(), plaintext);
                let error = jose_jwe::decrypt(&bad, key).unwrap_err();
                assert_eq!(error.class(), jose_core::ErrorClass::Rejected);
                (error.code(), error.to_string())
            });
            let refusals: Vec<_> = refusals.collect();
            assert!(
                refusals.len() >= 2 && refusals.iter().all(|it| *it == refusals[0]),
                "{refusals:?}"
            );
        },
    );
}

#[test]
fn josekit_reads_ours_and_we_read_its() {
    for (algorithm, key) in cases() {
        let peer = key
            .as_ref()
            .map_or_else(|| Josekit::with_password(algorithm), |key| Josekit::new(key, algorithm));
        for (recipient, key) in
            backends().iter().filter_map(|it| prepare(it, key.as_ref(), algorithm).ok())
        {
            let recipient = recipient.without_key_id();
            for &encryption in
                Encryption::ALL.iter().filter(|it| jose_jwe::Decrypter::allows(&key, **it))
            {
                let ours = builder(&recipient).encryption(encryption).encrypt(TEXT).unwrap();
                assert_eq!(
                    peer.decrypt(&ours.to_compact().unwrap()),
                    TEXT,
                    "{algorithm} {encryption}"
                );
                let header =
                    json!({ "enc": encryption.name(), "apu": b64("Alice"), "apv": b64([0; 40]) });
                assert_eq!(
                    jose_jwe::decrypt(&peer.encrypt_with(header, TEXT), &key).unwrap(),
                    TEXT,
                    "{algorithm} {encryption}"
                );
            }
        }
    }
}

/// Half of all P-521 secrets start with a zero byte, so 40 rounds miss one once in 2^40.
#[test]
fn a_shared_secret_keeps_its_leading_zeros() {
    let key = Key::generate_on(EcdhEs, Curve::P521).unwrap();
    let peer = Josekit::new(&key, EcdhEs);
    for backend in backends() {
        let (recipient, key) = prepare(&backend, Some(&key), EcdhEs).unwrap();
        let recipient = recipient.without_key_id();
        for _ in 0..40 {
            assert_eq!(peer.decrypt(&jose_jwe::encrypt(TEXT, &recipient).unwrap()), TEXT);
            assert_eq!(
                jose_jwe::decrypt(&peer.encrypt("A256CBC-HS512", TEXT), &key).unwrap(),
                TEXT
            );
        }
    }
}

#[test]
fn no_key_sees_a_point_that_is_off_its_curve() {
    struct Untouchable(Curve);

    impl jose_jwe::Decrypter for Untouchable {
        fn algorithm(&self) -> Algorithm {
            EcdhEs
        }

        fn curve(&self) -> Option<Curve> {
            Some(self.0)
        }

        fn backend(&self) -> &dyn jose_jwe::backend::Backend {
            &jose_backend_aws_lc::Backend
        }

        fn answer(
            &self,
            request: &jose_jwe::backend::Request,
        ) -> Result<jose_keys::Sensitive, jose_core::Error> {
            panic!("the key was asked for {request:?}")
        }
    }

    for &curve in Curve::ALL {
        let (recipient, _) =
            prepare(&backends()[2], Key::generate_on(EcdhEs, curve).ok().as_ref(), EcdhEs).unwrap();
        let jwe = jose_jwe::encrypt(TEXT, &recipient).unwrap();
        let len = curve.field_len();
        let mut points = vec![vec![0; len], vec![1; len + 1], vec![]];
        if curve == Curve::X25519 {
            // 1, -1 and p, which have order 4 or less.
            let near_p = |low: u8| [&[low][..], &[0xff; 30], &[0x7f]].concat();
            points.extend([[&[1][..], &[0; 31]].concat(), near_p(0xec), near_p(0xed)]);
        } else {
            with_header(&jwe, |header| points.push(unb64(header["epk"]["y"].as_str().unwrap())));
        }
        let mut changes: Vec<_> = points.iter().map(|x| ("x", json!(b64(x)))).collect();
        changes.extend([("kty", json!("RSA")), ("crv", json!("secp256k1")), ("x", json!(1))]);
        for (name, value) in changes {
            let bad = with_header(&jwe, |header| header["epk"][name] = value);
            assert_eq!(
                code(jose_jwe::decrypt(&bad, &Untouchable(curve))),
                "malformed",
                "{curve} {bad}"
            );
        }
        let other = Curve::ALL.iter().find(|it| **it != curve).unwrap();
        assert_eq!(code(jose_jwe::decrypt(&jwe, &Untouchable(*other))), "decrypt");
    }
}

/// Only the key's holder can get past the tag to the padding, and gets the usual answer there.
#[test]
fn bad_padding_under_a_good_tag_is_the_same_failure() {
    let (secret, iv, header) = ([9; 32], [3; 16], b64(r#"{"alg":"dir","enc":"A128CBC-HS256"}"#));
    let sealed = |last: &[u8]| {
        let block = [&[b'a'; 16][last.len()..], last].concat();
        let cipher = openssl::symm::Cipher::aes_128_cbc();
        let text = &openssl::symm::encrypt(cipher, &secret[16..], Some(&iv), &block).unwrap()[..16];
        let bits = (header.len() as u64 * 8).to_be_bytes();
        let tag = backends()[1]
            .hmac(
                jose_core::HashAlgorithm::Sha256,
                &secret[..16],
                &[header.as_bytes(), &iv, text, &bits],
            )
            .unwrap();
        format!("{header}..{}.{}.{}", b64(iv), b64(text), b64(&tag[..16]))
    };
    for backend in backends() {
        let (_, key) = prepare(&backend, Key::from_secret(secret).ok().as_ref(), Dir).unwrap();
        let verdicts = [&[2, 2][..], &[0], &[17], &[1, 2]]
            .map(|last| code(jose_jwe::decrypt(&sealed(last), &key)));
        assert_eq!(verdicts, ["ok", "decrypt", "decrypt", "decrypt"]);
    }
}
