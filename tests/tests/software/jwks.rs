use jose_backend_aws_lc::{Backend, SigningKey};
use jose_core::{
    Algorithm::{self, *},
    Error, Token,
};
use jose_keys::{JwkSet, Key, KeyOptions, KeySet, PrivateKey, Secret};
use jose_tests::{BACKENDS, SECRET, allocations::measure, assert_fails, b64, code, key, lenient};
use serde_json::{Value, json};

fn jwk(algorithm: Algorithm, changes: Value) -> Value {
    let mut jwk: Value =
        serde_json::from_str(&key(algorithm).public_key().unwrap().to_jwk()).unwrap();
    jwk.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    jwk
}

fn parse(keys: &[Value]) -> JwkSet {
    JwkSet::parse(json!({ "keys": keys }).to_string()).unwrap()
}

fn check(keys: &KeySet, algorithm: Algorithm, kid: Option<&str>) -> Result<Value, Error> {
    let token = kid.into_iter().fold(Token::new(json!({})).without_key_id(), Token::with_key_id);
    jose_core::verify(
        token.sign(&SigningKey::new(key(algorithm), algorithm).unwrap()).unwrap().as_str(),
        keys,
        &lenient(),
    )
}

#[test]
fn an_odd_member_is_skipped_and_its_reason_kept() {
    let odd = [
        (json!({ "kty": "XYZ" }), "XYZ"),
        (json!({ "n": "!!" }), "base64url"),
        (json!({ "n": b64([0xff; 128]) }), "1024"),
        (json!({ "use": "enc" }), "enc"),
        (json!({ "alg": "RSA-OAEP" }), "RSA-OAEP"),
        (json!({ "key_ops": ["encrypt"] }), "key_ops"),
        (json!({ "key_ops": ["sign"] }), "key_ops"),
    ];
    for ((changes, reason), backend) in odd.into_iter().zip(BACKENDS.into_iter().cycle()) {
        let mut member = jwk(Rs256, changes);
        member["kid"] = "odd".into();
        let keys = KeySet::new(
            &parse(&[
                json!(7),
                json!(null),
                jwk(Es256, json!({ "kid": 7 })),
                member,
                jwk(Es256, json!({ "kid": "k" })),
            ]),
            backend,
        );
        assert_eq!((code(check(&keys, Es256, Some("k"))), keys.skipped().len()), ("ok", 4));
        assert_fails(check(&keys, Rs256, Some("odd")), "unknown_key", reason);
    }
}

#[test]
fn one_kid_may_repeat_a_key_or_cover_several_types_but_not_two_keys() {
    let named = || json!({ "kid": "k" });
    let rival = serde_json::from_str(
        &PrivateKey::generate(Es256).unwrap().with_key_id("k").public_key().to_jwk(),
    )
    .unwrap();
    let keys = KeySet::new(
        &parse(&[
            jwk(Rs256, named()),
            jwk(Rs256, named()),
            jwk(Es256, named()),
            jwk(EdDsa, named()),
            rival,
        ]),
        &Backend,
    );
    let verdicts =
        [Rs256, EdDsa, Es256, Ps256].map(|algorithm| code(check(&keys, algorithm, Some("k"))));
    assert_eq!(verdicts, ["ok", "ok", "ambiguous_key", "algorithm"]);
    assert_eq!(
        [Rs256, Es256, Es384].map(|algorithm| code(check(&keys, algorithm, None))),
        ["ok", "unknown_key", "unknown_key"]
    );
}

#[test]
fn a_key_with_no_alg_takes_the_callers_or_its_default() {
    let jwks =
        parse(&[jwk(Rs256, json!({ "alg": null, "kid": "k" })), jwk(Es256, json!({ "kid": "k" }))]);
    let verdicts = |keys: KeySet| {
        [Rs256, Ps256, Ps384, Es256].map(|algorithm| check(&keys, algorithm, Some("k")).is_ok())
    };
    assert_eq!(verdicts(KeySet::new(&jwks, &Backend)), [true, false, false, true]);
    assert_eq!(
        verdicts(KeySet::with_algorithms(&jwks, &Backend, &[Ps256, Ps384])),
        [false, true, true, false]
    );
}

#[test]
fn a_key_with_no_kid_goes_by_its_thumbprint() {
    let keys = KeySet::new(&parse(&[jwk(Es256, json!({ "kid": null }))]), &Backend);
    let thumbprint = key(Es256).public_key().unwrap().thumbprint();
    assert_eq!(
        [Some(&*thumbprint), None, Some("other")].map(|kid| code(check(&keys, Es256, kid))),
        ["ok", "ok", "unknown_key"]
    );
}

#[test]
fn secrets_serve_from_a_file_but_are_never_published_or_downloaded() {
    let secret = Secret::new(SECRET).unwrap().with_key_id("s");
    let private = crate::key_forms::private(Es256).to_private_jwk();
    let document =
        [&b"{\"keys\":["[..], secret.to_private_jwk().expose(), b",", private.expose(), b"]}"]
            .concat();

    let jwks = JwkSet::parse(&document).unwrap();
    check(&KeySet::new(&jwks, &Backend), Hs256, Some("s")).unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(&jwks.to_json()).unwrap(),
        json!({ "keys": [jwk(Es256, json!({}))] })
    );
    assert!(JwkSet::parse_published(&document, &KeyOptions::new()).unwrap().keys().is_empty());
}

#[test]
fn a_set_survives_how_people_keep_it_but_must_be_one() {
    for bytes in crate::key_forms::as_saved(&format!(
        "{:#}",
        json!({ "keys": [jwk(Es256, json!({ "kid": "é" }))] })
    )) {
        check(&KeySet::new(&JwkSet::parse(bytes).unwrap(), &Backend), Es256, Some("é")).unwrap();
    }
    for text in ["", "<html>", "{}", r#"{"keys":7}"#, r#"{"keys":["#] {
        assert_eq!(code(JwkSet::parse(text)), "key", "{text}");
    }
}

#[test]
fn memory_grows_linearly_with_the_set() {
    let bytes = |count: usize| {
        let keys: Vec<Value> =
            (0..count).map(|kid| jwk(Es256, json!({ "kid": kid.to_string() }))).collect();
        let document = json!({ "keys": keys }).to_string();
        measure(|| KeySet::new(&JwkSet::parse(&document).unwrap(), &Backend)).bytes
    };
    assert!(bytes(1000) < 12 * bytes(100));
    assert_eq!(parse(&vec![json!(0); 10_000]).skipped().len(), 100);
}

#[test]
fn a_stored_key_is_still_tied_to_its_issuer() {
    use jose_core::{Header, Verifier, VerifierStore};

    let issuer = "https://login.example/\"one\"";
    let stored = serde_json::to_string(&parse(&[jwk(Es256, json!({ "issuer": issuer }))])).unwrap();
    let keys = KeySet::new(&serde_json::from_str(&stored).unwrap(), &Backend);
    let token = jose_core::sign(&json!({}), &SigningKey::new(key(Es256), Es256).unwrap()).unwrap();
    let header: Header = Token::parse(&token).unwrap().header().clone();
    assert_eq!(keys.verifier(&header).unwrap().key_issuer(), Some(issuer));

    let export = |key: &Key| -> Value {
        let jwk = match key {
            Key::Secret(secret) => secret.to_private_jwk(),
            other => jose_tests::forms::private(other).to_private_jwk(),
        };
        serde_json::from_slice(jwk.expose()).unwrap()
    };
    for algorithm in [Es256, Hs256] {
        let mut jwk = export(key(algorithm));
        jwk["issuer"] = issuer.into();
        assert_eq!(export(&Key::parse(jwk.to_string()).unwrap())["issuer"], issuer);
    }
}

#[test]
fn a_set_says_when_readers_would_refuse_its_size() {
    let (set, mut limits) = (parse(&[jwk(Es256, json!({}))]), jose_core::Limits::default());
    limits.jwks_bytes = set.to_json().len();
    assert_eq!(code(set.check_limits(&limits)), "ok");
    limits.jwks_bytes -= 1;
    assert_fails(set.check_limits(&limits), "too_large", "readers refuse");
}

#[test]
fn a_public_key_must_fit_its_signer() {
    use jose_keys::key_pair::{KeyPairSigner, WithPublicKey};

    let with = |algorithm| {
        let public = key(algorithm).public_key().unwrap().clone();
        WithPublicKey::new(SigningKey::new(key(Es256), Es256).unwrap(), public)
    };
    assert!(with(Es256).unwrap().public_key().is_some());
    assert_eq!(code(with(Es384)), "key");
}
