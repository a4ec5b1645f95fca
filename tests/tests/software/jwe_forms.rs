//! JWE's headers, recipients, limits and nested tokens.

use jose_backend_aws_lc::jwe::{
    self,
    Algorithm::{self, *},
    Builder, DecryptingKey, EncryptingKey, Encryption, Key, Options, Parsed, Password, SharedKey,
};
use jose_core::{Algorithm::Es256, Header, Limits, Policy};
use jose_tests::{
    Pair, allocations, assert_fails, assert_hides, b64, code,
    encryption::{Josekit, TEXT, key, with_header},
    lenient,
};
use serde_json::{Value, json};

fn both(algorithm: Algorithm) -> (EncryptingKey, DecryptingKey) {
    let key = key(algorithm);
    (EncryptingKey::new(&key, algorithm).unwrap(), DecryptingKey::new(&key, algorithm).unwrap())
}

fn header(members: Value) -> Header {
    let mut header = Header::new();
    members.as_object().unwrap().iter().for_each(|(name, value)| header.set(name, value).unwrap());
    header
}

fn open(
    text: &str,
    key: &DecryptingKey,
    options: &Options,
) -> Result<jwe::Decrypted, jose_core::Error> {
    Parsed::parse_with(text, options)?.decrypt(key)
}

#[test]
fn each_of_several_recipients_decrypts_with_or_without_a_kid() {
    let second = Key::generate(A256Kw).unwrap();
    let mut keys = [RsaOaep256, EcdhEsA256Kw, A128GcmKw, A256Kw].map(both).to_vec();
    keys.push((
        EncryptingKey::new(&second, A256Kw).unwrap(),
        DecryptingKey::new(&second, A256Kw).unwrap(),
    ));
    let builder = keys.iter().fold(Builder::new(), |builder, (key, _)| {
        builder.recipient_with(key, header(json!({ "n": 1 })))
    });
    let made = builder.encrypt(TEXT).unwrap();
    assert_eq!([code(made.to_compact()), code(made.to_flattened())], ["usage"; 2]);
    let text = made.to_general();
    keys.iter().for_each(|(_, key)| assert_eq!(jwe::decrypt(&text, key).unwrap(), TEXT));

    let stranger = DecryptingKey::new(&Key::generate(A256Kw).unwrap(), A256Kw).unwrap();
    assert_eq!(code(jwe::decrypt(&text, &stranger)), "decrypt");
    assert_eq!(code(jwe::decrypt(&text, &both(Dir).1)), "algorithm");
    for direct in [Dir, EcdhEs] {
        assert_fails(builder.clone().recipient(&both(direct).0).encrypt(TEXT), "usage", "alone");
    }
}

#[test]
fn what_no_reader_would_take_is_not_written() {
    let (to, _) = both(A256Kw);
    let builder = || Builder::new().recipient(&to);
    for (builder, says) in [
        (Builder::new(), "no recipient"),
        (builder().protected(header(json!({ "zip": "DEF" }))), "never written"),
        (builder().unprotected(header(json!({ "enc": "A128GCM" }))), "cannot be set"),
        (
            builder().protected(header(json!({ "a": 1 }))).unprotected(header(json!({ "a": 1 }))),
            "repeats",
        ),
        (builder().unprotected(header(json!({ "crit": ["a"], "a": 1 }))), "protected"),
        (builder().protected(header(json!({ "crit": ["a"] }))), "not in the header"),
        (builder().iterations(999), "p2c"),
        (builder().parties("a", ""), "ECDH"),
        (builder().recipient(&to).protected(header(json!({ "kid": "a" }))), "several"),
    ] {
        assert_fails(builder.encrypt(TEXT), "usage", says);
    }
    assert_fails(builder().aad(b"a").encrypt(TEXT).unwrap().to_compact(), "usage", "aad");
    assert_fails(
        Builder::new().recipient(&both(Dir).0).encryption(Encryption::A128Gcm).encrypt(TEXT),
        "key",
        "A256GCM",
    );
}

#[test]
fn the_header_only_has_to_agree() {
    let (to, key) = both(A256Kw);
    let sealed = |members| {
        Builder::new()
            .recipient(&to)
            .protected(header(members))
            .encrypt(TEXT)
            .unwrap()
            .to_compact()
            .unwrap()
    };
    let critical = sealed(json!({ "crit": ["x"], "x": 1, "kid": "a\"b" }));
    assert_eq!(code(jwe::decrypt(&critical, &key)), "critical");
    let options = Options::new().critical("x");
    assert_eq!(open(&critical, &key, &options).unwrap().protected().key_id(), Some("a\"b"));
    assert_eq!(code(open(&critical, &key.clone().with_key_id("c"), &options)), "unknown_key");
    assert_eq!(
        code(open(&critical, &key, &options.encryptions(&[Encryption::A128Gcm]))),
        "algorithm"
    );

    let text = sealed(json!({}));
    for (name, value, expected) in [
        ("alg", json!("dir"), "algorithm"),
        ("zip", json!("GZ"), "algorithm"),
        ("enc", json!(1), "malformed"),
        ("enc", Value::Null, "malformed"),
        ("crit", json!(["enc"]), "critical"),
    ] {
        assert_eq!(
            code(jwe::decrypt(&with_header(&text, |it| it[name] = value), &key)),
            expected,
            "{name}"
        );
    }
    assert_fails(Parsed::parse("a.b.c"), "malformed", "JWS");
    assert_fails(Parsed::parse(&(text.clone() + ".AA")), "malformed", "has 6");

    let flat: Value = serde_json::from_str(
        &Builder::new().recipient(&to).encrypt(TEXT).unwrap().to_flattened().unwrap(),
    )
    .unwrap();
    for (name, value, says) in [
        ("unprotected", json!({ "zip": "DEF" }), "protected"),
        ("header", json!({ "alg": "dir" }), "repeats"),
        ("recipients", json!([{}]), "mixes"),
        ("ciphertext", Value::Null, "not a JWE"),
    ] {
        let mut bad = flat.clone();
        bad[name] = value;
        assert_fails(Parsed::parse(&bad.to_string()), "malformed", says);
    }
    assert_hides(&open(&text, &key, &Options::new()).unwrap(), "plaintext");
}

/// Just below its limit each input is read. Far above, it costs no more memory than its own text.
#[test]
fn each_limit_holds_just_below_and_far_above() {
    let ((to, from), limits) = (both(A256Kw), Limits::default());
    let refuses = |text: &str, key: &DecryptingKey, cap: usize| {
        let used = allocations::measure(|| assert_eq!(code(jwe::decrypt(text, key)), "too_large"));
        assert!(used.bytes < cap, "{used:?}");
    };

    let sized = |len| jwe::encrypt(&vec![0; len], &to).unwrap();
    let most = (limits.token_bytes - sized(0).len()) / 4 * 3;
    assert_eq!(jwe::decrypt(&sized(most), &from).unwrap().len(), most);
    [most + 3, 8 << 20].into_iter().for_each(|len| refuses(&sized(len), &from, 1 << 10));

    let peer = Josekit::new(&key(A256Kw), A256Kw);
    let zipped = |len| peer.encrypt_with(json!({ "enc": "A256GCM", "zip": "DEF" }), &vec![0; len]);
    assert_eq!(
        jwe::decrypt(&zipped(limits.inflated_bytes), &from).unwrap(),
        vec![0; limits.inflated_bytes]
    );
    [limits.inflated_bytes + 1, 20 << 20]
        .into_iter()
        .for_each(|len| refuses(&zipped(len), &from, 1 << 20));

    let many = |to: &jwe::Recipient, count, iterations| {
        (0..count)
            .fold(Builder::new().iterations(iterations), |builder, _| builder.recipient(to))
            .encrypt(TEXT)
            .unwrap()
            .to_general()
    };
    assert_eq!(jwe::decrypt(&many(&to, 16, 1000), &from).unwrap(), TEXT);
    [17, 2000].into_iter().for_each(|count| refuses(&many(&to, count, 1000), &from, 32 << 10));

    let (password, algorithm) = (Password::new("sesame").unwrap(), Pbes2Hs256A128Kw);
    let (to, from) = (
        EncryptingKey::from_password(&password, algorithm).unwrap(),
        DecryptingKey::from_password(&password, algorithm).unwrap(),
    );
    let (text, mut tight) = (many(&to, 2, 1000), limits);
    for (budget, expected) in [(2000, "ok"), (1999, "too_large")] {
        tight.password_iterations = budget;
        assert_eq!(code(open(&text, &from, &Options::new().limits(tight))), expected);
    }
    for count in ["600001", "4294967296", "99999999999999999999999"] {
        refuses(&text.replace(":1000", &format!(":{count}")), &from, 32 << 10);
    }
    for count in ["0", "-1", "1e3", "\"1000\""] {
        assert_eq!(
            code(jwe::decrypt(&text.replace(":1000", &format!(":{count}")), &from)),
            "malformed"
        );
    }
    let usual = jwe::encrypt(TEXT, &to).unwrap();
    assert_eq!(
        Parsed::parse(&usual).unwrap().headers().next().unwrap().get("p2c").unwrap(),
        Some(600_000)
    );

    let mut roomy = limits;
    roomy.token_bytes = 32 << 20;
    for (len, expected) in [
        (limits.header_bytes - 200, "ok"),
        (limits.header_bytes + 1, "too_large"),
        (8 << 20, "too_large"),
    ] {
        let (builder, header) = (
            Builder::new().recipient(&to).iterations(1000),
            header(json!({ "x": "a".repeat(len) })),
        );
        for builder in [builder.clone().protected(header.clone()), builder.unprotected(header)] {
            let text = builder.encrypt(TEXT).unwrap().to_general();
            assert_eq!(code(open(&text, &from, &Options::new().limits(roomy))), expected);
        }
    }

    let deep = format!("{}..AAAA.AAAA.AAAA", b64(format!(r#"{{"x":{}}}"#, "[".repeat(100_000))));
    refuses(&deep, &from, 256 << 10);
}

#[test]
fn a_nested_token_needs_its_signature() {
    let ((to, key), Pair { signer, verifier, .. }) = (both(EcdhEsA256Kw), Pair::of(Es256));
    let read = |text: &str, policy: &Policy| {
        jwe::decrypt_and_verify::<Value>(text, &key, &verifier, policy).map(|it| it.into_claims())
    };
    let claims = json!({ "sub": "private" });
    let text = jwe::sign_and_encrypt(&claims, &signer, &to).unwrap();
    assert_eq!(Parsed::parse(&text).unwrap().headers().next().unwrap().content_type(), Some("JWT"));
    assert_eq!(read(&text, &lenient()).unwrap(), claims);
    assert_eq!(code(read(&text, &Policy::new())), "missing_claim");

    let signed = jose_core::sign(&claims, &signer).unwrap();
    let sealed = |members, content: &str| {
        Builder::new()
            .recipient(&to)
            .protected(header(members))
            .encrypt(content.as_bytes())
            .unwrap()
    };
    let unsigned = format!("{}.{}.", b64(r#"{"alg":"none"}"#), b64(claims.to_string()));
    for (members, content, expected) in [
        (json!({}), signed.clone() + "\n", "ok"),
        (json!({ "cty": "application/jwt" }), signed.clone(), "ok"),
        (json!({ "cty": "json" }), signed.clone(), "type"),
        (json!({ "cty": "JWT" }), claims.to_string(), "malformed"),
        (json!({ "cty": "JWT" }), unsigned, "algorithm"),
    ] {
        assert_eq!(
            code(read(&sealed(members, &content).to_compact().unwrap(), &lenient())),
            expected,
            "{content}"
        );
    }
    assert_fails(
        read(&sealed(json!({}), &signed).to_general(), &lenient()),
        "malformed",
        "compact",
    );
    assert_eq!(code(read(&signed, &lenient())), "malformed");
}

#[test]
fn claims_with_no_signature_need_a_shared_secret() {
    assert_fails(SharedKey::new(&key(RsaOaep256), RsaOaep256), "key", "anyone");
    let shared = SharedKey::new(&key(Dir), Dir).unwrap();
    let read = |claims: Value, policy: &Policy| {
        jwe::decrypt_claims::<Value>(&jwe::encrypt_claims(&claims, &shared)?, &shared, policy)
    };
    assert_eq!(
        read(json!({ "exp": 9e9 }), &Policy::new().typ("JWT")).unwrap(),
        json!({ "exp": 9e9 })
    );
    assert_eq!(code(read(json!({ "exp": 1 }), &Policy::new())), "expired");
    assert_eq!(code(read(json!({ "aud": "a" }), &lenient().audience("b"))), "audience");
    assert_eq!(code(read(json!([]), &lenient())), "usage");
}

#[tokio::test]
async fn decrypting_can_be_sent_to_another_task() {
    let (to, key) = both(EcdhEs);
    let text = jwe::encrypt(TEXT, &to).unwrap();
    let task = tokio::spawn(async move { Parsed::parse(&text)?.decrypt_async(&key).await });
    assert_eq!(task.await.unwrap().unwrap().plaintext(), TEXT);
}

#[test]
fn a_store_that_is_down_outweighs_a_key_that_fails() {
    struct Flaky(DecryptingKey);

    impl jwe::DecrypterStore for Flaky {
        type Key = DecryptingKey;

        fn decrypter(&self, header: &Header) -> Result<&DecryptingKey, jose_core::Error> {
            let down = jose_core::Error::new(jose_core::ErrorCode::Unavailable, "down");
            if header.key_id().is_some() { Err(down) } else { Ok(&self.0) }
        }
    }

    let (ours, theirs) = (
        both(A256Kw).0.with_key_id("ours"),
        EncryptingKey::new(&Key::generate(A256Kw).unwrap(), A256Kw).unwrap(),
    );
    let text =
        Builder::new().recipient(&theirs).recipient(&ours).encrypt(TEXT).unwrap().to_general();
    assert_eq!(code(jwe::decrypt(&text, &Flaky(both(A256Kw).1))), "unavailable");
}

#[test]
fn a_remembered_header_passes_no_check_of_the_other_kind() {
    use jose_jwe::{Algorithm::Dir, Builder};
    use jose_tests::{b64, encryption, hs256};

    let key = encryption::key(Dir);
    let (recipient, key) =
        encryption::prepare(&encryption::backends()[0], Some(&key), Dir).unwrap();
    let jwe = Builder::new().recipient(&recipient).encrypt(b"text").unwrap().to_compact().unwrap();
    for _ in 0..2 {
        assert_eq!(jose_jwe::decrypt(&jwe, &key).unwrap(), b"text");
        let damaged = encryption::with_part(&jwe, 4, |tag| tag[0] ^= 1);
        assert_eq!(jose_tests::code(jose_jwe::decrypt(&damaged, &key)), "decrypt");
    }

    let (header, rest) = jwe.split_once('.').unwrap();
    let as_a_jwt = crate::verify(&format!("{header}.e30.AAAA"), &jose_tests::lenient());
    assert_eq!(jose_tests::code(as_a_jwt), "algorithm");
    crate::verify(&hs256(crate::HEADER, "{}"), &jose_tests::lenient()).unwrap();
    let as_a_jwe = jose_jwe::decrypt(&format!("{}.{rest}", b64(crate::HEADER)), &key);
    jose_tests::assert_fails(as_a_jwe, "malformed", "no `enc`");
}
