use std::borrow::Cow;

use jose_core::{Algorithm, Policy, Signer, Token, Verifier};
use jose_tests::{Pair, allocations::measure, code, hs256, lenient};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Claims {
    iss: String,
    sub: String,
    aud: Vec<String>,
    exp: u64,
    roles: Vec<String>,
}

#[test]
fn verifying_allocates_at_most_once_and_signing_three_times() {
    let text = |text: &str| text.repeat(40);
    let claims = Claims {
        iss: text("i"),
        sub: text("s"),
        aud: vec![text("a"), text("b")],
        exp: 1 << 40,
        roles: vec![text("r"); 4],
    };
    let (json, policy) = (
        serde_json::to_string(&claims).unwrap(),
        Policy::new().issuer(text("i")).audience(text("b")).require("roles").typ("JWT"),
    );
    for Pair { signer, verifier, .. } in
        [Algorithm::Hs256, Algorithm::Rs256, Algorithm::Es256, Algorithm::EdDsa].map(Pair::of)
    {
        let token = jose_core::sign(&claims, &signer).unwrap();
        let signature = signer.sign(b"m").unwrap();

        let theirs = measure(|| serde_json::from_str::<Claims>(&json).unwrap()).count
            + measure(|| verifier.verify(b"m", signature.as_bytes())).count;
        // The first good token with a header also pays for remembering it. One with an array in it
        // is never remembered.
        jose_core::verify::<Claims>(&token, &verifier, &policy).unwrap();
        let mut unusual = jose_core::Token::new(&claims);
        unusual.header_mut().set("x5c", &["a"]).unwrap();
        for (token, ours) in [(token, 0), (unusual.sign(&signer).unwrap().into_string(), 1)] {
            assert_eq!(
                measure(|| jose_core::verify::<Claims>(&token, &verifier, &policy).unwrap()).count,
                theirs + ours
            );
        }

        let theirs = measure(|| signer.sign(b"m")).count;
        let signing = measure(|| jose_core::sign(&claims, &signer).unwrap()).count;
        assert!(signing <= theirs + 3, "{signing} against {theirs}");
    }
}

#[test]
fn claims_that_borrow_allocate_nothing() {
    #[derive(Debug, Deserialize)]
    struct Borrowed<'a> {
        iss: &'a str,
        #[serde(borrow)]
        sub: Cow<'a, str>,
    }

    let (verifier, policy) = (Pair::of(Algorithm::Hs256).verifier, lenient().issuer("a/b"));
    let verified = |claims: &str| {
        Token::parse(&hs256(r#"{"alg":"HS256"}"#, claims)).unwrap().verify(&verifier).unwrap()
    };

    let token = verified(r#"{"iss":"a/b","sub":"alice","other":[1]}"#);
    let read = || token.validate_borrowed::<Borrowed<'_>>(&policy).unwrap();
    assert_eq!((read().iss, &*read().sub, measure(read).count), ("a/b", "alice", 0));

    let token = verified(r#"{"iss":"a/b","sub":"\u00e9"}"#);
    assert_eq!(token.validate_borrowed::<Borrowed<'_>>(&policy).unwrap().sub, "é");
    for (claims, expected) in [
        (r#"{"iss":"a\/b","sub":"alice"}"#, "invalid_claim"),
        (r#"{"iss":"other","sub":"alice"}"#, "issuer"),
        (r#"{"iss":"a/b","sub":"alice","exp":1}"#, "expired"),
        (r#"{"iss":"a/b","sub":"alice","jti":"1","jti":"2"}"#, "malformed"),
    ] {
        assert_eq!(code(verified(claims).validate_borrowed::<Borrowed<'_>>(&policy)), expected);
    }
}
