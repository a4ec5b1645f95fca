use std::collections::{BTreeMap, HashMap};

use jose_backend_rustcrypto::{SigningKey, VerifyingKey};
use jose_core::{Algorithm, Claims, Header, Signer, Token, dangerous};
use jose_keys::{KeyOptions, Secret};
use jose_tests::{Pair, SECRET, assert_fails, assert_hides, b64, code, hs256, key, lenient, unb64};
use serde_json::{Value, json};

use crate::{HEADER, verify};

fn header_of(token: impl ToString) -> String {
    String::from_utf8(unb64(token.to_string().split('.').next().unwrap())).unwrap()
}

#[test]
fn known_answers() {
    let weak = |secret: &str, algorithm| {
        SigningKey::new(
            &Secret::new_with(secret, &KeyOptions::new().allow_weak()).unwrap(),
            algorithm,
        )
        .unwrap()
    };
    let token = Token::new(json!({ "sub": "someone" })).without_typ();
    let signed = token.sign(&weak("some-secret", Algorithm::Hs256)).unwrap();
    assert!(signed.as_str().ends_with(".5wwE1sBrs-vftww_BGIuTVDeHtc1Jsjo-fiHhDwR8m0"));

    let store = BTreeMap::from([
        ("first_key", weak("first", Algorithm::Hs512)),
        ("second_key", weak("second", Algorithm::Hs512)),
    ]);
    assert_eq!(code(token.clone().sign_from(&store, "third_key")), "key_not_found");
    let expected =
        ".9gALQon5Mk8r4BjOZ2SJQlauGmT4WUhpN152x9dfKvkPON1VwEN09Id8vjQ0ABlfLJUTVNP36dsdrpYEZDLUcw";
    assert!(token.sign_from(&store, "second_key").unwrap().as_str().ends_with(expected));
}

#[test]
fn the_header_is_written_in_order() {
    let signer =
        SigningKey::new(key(Algorithm::Hs256), Algorithm::Hs256).unwrap().with_key_id("a\"b");
    let mut token = Token::new(json!({}));
    assert_eq!(
        header_of(token.sign(&signer).unwrap()),
        r#"{"alg":"HS256","kid":"a\"b","typ":"JWT"}"#
    );
    token.header_mut().set("z", &[1]).unwrap();
    token.header_mut().set("cty", "x").unwrap();
    let token = token.with_typ("at+jwt").with_key_id("k");
    assert_eq!(
        header_of(token.sign(&signer).unwrap()),
        r#"{"alg":"HS256","kid":"k","typ":"at+jwt","z":[1],"cty":"x"}"#
    );
    assert_eq!(
        header_of(token.without_key_id().without_typ().sign(&signer).unwrap()),
        r#"{"alg":"HS256","z":[1],"cty":"x"}"#
    );
}

#[test]
fn what_no_verifier_would_accept_is_not_signed() {
    let signer = Pair::of(Algorithm::Hs256).signer;
    for (name, value) in [
        ("alg", json!("none")),
        ("b64", json!(false)),
        ("kid", json!(7)),
        ("crit", json!("x")),
        ("jwk", json!(1)),
    ] {
        assert_eq!(code(Header::new().set(name, &value)), "usage", "{name}");
    }
    let mut token = Token::new(json!({}));
    token.header_mut().set("crit", &["absent"]).unwrap();
    assert_fails(token.sign(&signer), "usage", "absent");
    assert_fails(jose_core::sign(&[1], &signer), "usage", "an array");
}

#[test]
fn every_registered_parameter_is_readable() {
    let json = r##"{"\u0061lg":"HS256","kid":"a\/b","typ":null,"cty":"c","jku":"u","jwk":{"a":1},"x5u":"v","x5c":["w"],"x5t":"1","x5t#S256":"2","n":1.5}"##;
    let text = hs256(json, "{}");
    let token = Token::parse(&text).unwrap();
    let h = token.header();
    let strings = [
        h.algorithm(),
        h.key_id(),
        h.content_type(),
        h.jwk_set_url(),
        h.jwk(),
        h.x509_url(),
        h.x509_sha1_thumbprint(),
        h.x509_sha256_thumbprint(),
    ];
    assert_eq!(strings, ["HS256", "a/b", "c", "u", r#"{"a":1}"#, "v", "1", "2"].map(Some));
    assert_eq!(
        (h.typ(), h.x509_chain(), h.get("n").unwrap()),
        (None, Some(vec!["w".into()]), Some(1.5))
    );
    assert_eq!(h.deserialize::<Value>().unwrap(), serde_json::from_str::<Value>(json).unwrap());
    assert_eq!(code(h.get::<String>("n")), "malformed");
}

#[test]
fn bad_headers_are_refused() {
    for (header, expected) in [
        ("{}", "malformed"),
        ("[]", "malformed"),
        (r#"{"alg":1}"#, "malformed"),
        (r#"{"alg":"HS256"}x"#, "malformed"),
        (r#"{"alg":"HS256","kid":7}"#, "malformed"),
        (r#"{"alg":"HS256","kid":"\ud800"}"#, "malformed"),
        (r#"{"alg":"none","\u0061lg":"HS256"}"#, "malformed"),
        (r#"{"alg":"HS256","a":1,"b":1,"c":1,"d":1,"e":1,"f":1,"a":2}"#, "malformed"),
        (r#"{"alg":"none"}"#, "algorithm"),
        (r#"{"alg":"HS256","crit":[]}"#, "malformed"),
        (r#"{"alg":"HS256","crit":null}"#, "malformed"),
        (r#"{"alg":"HS256","crit":["y"],"y":1}"#, "critical"),
        (r#"{"alg":"HS256","crit":["x"]}"#, "critical"),
        (r#"{"alg":"HS256","crit":["x","x"],"x":1}"#, "critical"),
        (r#"{"alg":"HS256","crit":["alg"]}"#, "critical"),
        (r#"{"alg":"HS256","crit":["b64"],"b64":false}"#, "critical"),
        (r#"{"alg":"HS256","crit":["x"],"x":1}"#, "ok"),
    ] {
        let policy = lenient().critical("x").critical("alg").critical("b64");
        assert_eq!(code(verify(&hs256(header, "{}"), &policy)), expected, "{header}");
    }
}

#[test]
fn only_canonical_compact_text_is_read() {
    let good = hs256(HEADER, "{}");
    let spare_bits =
        format!("{}{}", &good[..good.len() - 1], (good.as_bytes()[good.len() - 1] + 1) as char);
    for text in [
        "",
        "a.b",
        &format!("{good}."),
        &format!("{good}="),
        &format!(" {good}"),
        &good.replacen('.', "\n.", 1),
        &spare_bits,
    ] {
        assert_eq!(code(verify(text, &lenient())), "malformed", "{text}");
    }
    assert_fails(verify("a.b.c.d.e", &lenient()), "malformed", "JWE");
    assert_fails(verify(&hs256(HEADER, b"{\"a\":\"\xff\"}"), &lenient()), "malformed", "UTF-8");
}

#[test]
fn signed_padding_is_an_opt_in() {
    let input = format!("{}.{}=", b64(HEADER), b64("{}"));
    let padded = format!("{input}.{}=", b64(jose_tests::hmac(SECRET, &input)));
    assert_fails(verify(&padded, &lenient()), "malformed", "padding");
    assert_eq!(code(verify(&padded, &lenient().allow_padding())), "ok");
    assert_eq!(code(verify(&padded.replacen('=', "", 1), &lenient().allow_padding())), "signature");
}

#[test]
fn the_payload_is_not_parsed_before_the_signature_holds() {
    assert_eq!(
        code(verify(&jose_tests::hs256_with(b"other", HEADER, "not json"), &lenient())),
        "signature"
    );
    assert_eq!(code(verify(&hs256(HEADER, "not json"), &lenient())), "malformed");
}

#[test]
fn a_key_in_the_header_is_never_used() {
    let intruder = jose_keys::PrivateKey::generate(Algorithm::Es256).unwrap();
    let mut token = Token::new(json!({}));
    token
        .header_mut()
        .set("jwk", &serde_json::from_str::<Value>(&intruder.public_key().to_jwk()).unwrap())
        .unwrap();
    let signed = token.sign(&SigningKey::new(&intruder, Algorithm::Es256).unwrap()).unwrap();
    assert_eq!(
        code(jose_core::verify::<Value>(
            signed.as_str(),
            &Pair::of(Algorithm::Es256).verifier,
            &lenient()
        )),
        "signature"
    );
}

#[test]
fn ed25519_answers_to_both_names() {
    let verifier = VerifyingKey::new(key(Algorithm::EdDsa), Algorithm::EdDsa).unwrap();
    let jwt = jose_core::sign(
        &json!({}),
        &SigningKey::new(key(Algorithm::EdDsa), Algorithm::Ed25519).unwrap(),
    )
    .unwrap();
    assert!(header_of(&jwt).starts_with(r#"{"alg":"Ed25519""#));
    jose_core::verify::<Value>(&jwt, &verifier, &lenient()).unwrap();
    assert_fails("eddsa".parse::<Algorithm>(), "unsupported", "EdDSA");
}

#[test]
fn a_store_mixes_algorithms_and_backends() {
    let [a, b, c] = [Algorithm::Hs256, Algorithm::Es256, Algorithm::Es256].map(Pair::of);
    let other = Pair::new(&jose_backend_openssl::Backend, key(Algorithm::EdDsa), Algorithm::EdDsa);
    let store = HashMap::from([
        ("a", a.verifier),
        ("b", b.verifier),
        ("c", c.verifier),
        ("d", other.verifier),
    ]);
    let check = |signer: &dyn Signer, kid: Option<&str>| {
        let token =
            kid.into_iter().fold(Token::new(json!({})).without_key_id(), Token::with_key_id);
        code(jose_core::verify::<Value>(token.sign(signer).unwrap().as_str(), &store, &lenient()))
    };
    assert_eq!(
        [check(&b.signer, Some("b")), check(&other.signer, Some("d")), check(&a.signer, None)],
        ["ok"; 3]
    );
    assert_eq!([check(&a.signer, Some("z")), check(&b.signer, None)], ["unknown_key"; 2]);
    assert_eq!(check(&a.signer, Some("b")), "algorithm");
}

#[test]
fn a_header_seen_before_changes_no_verdict() {
    let headers: Vec<String> =
        (0..100).map(|kid| format!(r#"{{"alg":"HS256","kid":"{kid}","typ":"a"}}"#)).collect();
    for header in headers.iter().chain(&headers).flat_map(|header| [header; 2]) {
        let token = hs256(header, "{}");
        assert_eq!(Token::parse(&token).unwrap().header().to_json(), *header);
        let forged = jose_tests::hs256_with(b"other", header, "{}");
        let texts = [&token, &forged, &format!("{token}."), &format!("{}.", b64(header))];
        assert_eq!(
            texts.map(|text| code(verify(text, &lenient()))),
            ["ok", "signature", "malformed", "malformed"]
        );
        assert_eq!(code(verify(&token, &lenient().typ("b"))), "type");

        let verified =
            Token::parse(&token).unwrap().verify(&Pair::of(Algorithm::Hs256).verifier).unwrap();
        verified
            .validate::<Value>(&lenient())
            .unwrap()
            .into_unsigned()
            .header_mut()
            .set_typ("edited");
    }
}

#[test]
fn the_one_call_sign_follows_a_renamed_key() {
    let key = SigningKey::new(key(Algorithm::Hs256), Algorithm::Hs256).unwrap();
    let agrees = |key: SigningKey| {
        assert_eq!(
            jose_core::sign(&json!({}), &key).unwrap(),
            Token::new(json!({})).sign(&key).unwrap().as_str()
        );
        key
    };
    agrees(agrees(agrees(key).with_key_id("a")).without_key_id());
}

#[test]
fn a_store_can_live_behind_a_lock() {
    struct Rotating(std::sync::RwLock<VerifyingKey>);
    impl jose_core::VerifierStore for Rotating {
        fn verifier<'a>(
            &'a self,
            _: &'a Header,
        ) -> Result<impl jose_core::Verifier, jose_core::Error> {
            Ok(self.0.read().unwrap().clone())
        }
    }
    let store =
        Rotating(VerifyingKey::new(key(Algorithm::Hs256), Algorithm::Hs256).unwrap().into());
    jose_core::verify::<Value>(&hs256(HEADER, "{}"), &store, &lenient()).unwrap();
}

#[test]
fn an_attached_es256k_signature_gets_a_low_s() {
    let input = Token::new(json!({})).signing_input(Algorithm::Es256K).unwrap();
    let signed = input.attach(vec![0xf0; 64].into()).unwrap();
    assert_eq!(unb64(signed.as_str().rsplit('.').next().unwrap())[31..33], [0xf0, 0x0f]);
}

#[test]
fn only_a_named_key_minds_the_kid() {
    let (token, unnamed) = (
        hs256(r#"{"alg":"HS256","kid":"a"}"#, "{}"),
        VerifyingKey::new(key(Algorithm::Hs256), Algorithm::Hs256).unwrap(),
    );
    let verdicts = [unnamed.clone(), unnamed.clone().with_key_id("a"), unnamed.with_key_id("b")];
    assert_eq!(
        verdicts.map(|key| code(jose_core::verify::<Value>(&token, &key, &lenient()))),
        ["ok", "ok", "unknown_key"]
    );
}

#[test]
fn reissuing_forgets_the_old_key() {
    let text =
        hs256(r#"{"alg":"HS256","kid":"old","x5t":"t","typ":"at+jwt","x":1}"#, r#"{"sub":"a"}"#);
    let verified =
        Token::parse(&text).unwrap().verify(&Pair::of(Algorithm::Hs256).verifier).unwrap();
    let unsigned = verified.validate::<Claims>(&lenient()).unwrap().into_unsigned();
    assert_eq!(
        header_of(unsigned.sign(&Pair::of(Algorithm::Hs384).signer).unwrap()),
        r#"{"alg":"HS384","typ":"at+jwt","x":1}"#
    );
}

#[test]
fn a_signature_made_elsewhere_can_be_attached() {
    let pair = Pair::of(Algorithm::Es256);
    let input = Token::new(json!({})).signing_input(Algorithm::Es256).unwrap();
    let signature = pair.signer.sign(input.as_bytes()).unwrap();
    let der = jose_core::ecdsa::jose_to_der(jose_core::Curve::P256, signature.as_bytes()).unwrap();
    assert_fails(input.clone().attach(der.into()), "usage", "der_to_jose");
    jose_core::verify::<Value>(
        input.attach(signature).unwrap().as_str(),
        &pair.verifier,
        &lenient(),
    )
    .unwrap();
}

#[test]
fn debug_shows_no_claims_and_errors_no_raw_token_text() {
    let signed =
        Token::new(json!({ "sub": "private" })).sign(&Pair::of(Algorithm::Hs256).signer).unwrap();
    assert_hides(&signed, "eyJ");
    assert_hides(&Token::parse(signed.as_str()).unwrap(), "private");
    assert_hides(&dangerous::decode_unverified(signed.as_str()).unwrap(), "private");

    let hostile = format!("\u{1b}[2J\n\u{202e}{}", "x".repeat(5000));
    for token in [
        hs256(&json!({ "alg": hostile }).to_string(), "{}"),
        hs256(HEADER, json!({ "iss": hostile }).to_string()),
        hs256(HEADER, json!(hostile).to_string()),
    ] {
        let message = verify(&token, &lenient().issuer("a")).unwrap_err().to_string();
        assert!(
            message.len() < 300 && message.bytes().all(|byte| (b' '..=b'~').contains(&byte)),
            "{message}"
        );
    }
}
