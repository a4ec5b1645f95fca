use jose_core::{Algorithm, Policy, Signer, Verifier};
use jose_tests::{Pair, allocations::measure};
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
fn verifying_allocates_twice_and_signing_three_times() {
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
        for (token, ours) in [(token, 1), (unusual.sign(&signer).unwrap().into_string(), 2)] {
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
