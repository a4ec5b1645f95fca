//! HS256 against oxitoken, both on AWS-LC: with headers that we cannot remember, and with claims
//! that borrow from the token.

use std::hint::black_box;

use jose_core::{Algorithm::Hs256, Token};
use jose_tests::{BACKENDS, SECRET};
use serde::Deserialize;

use crate::{
    race::{self, Samples, duel},
    report::{Report, Target},
    rivals::oxitoken,
    work::{Claims, our_keys, ours, policy},
};

const TOKENS: usize = 1000;
/// The two sides are close, so the median needs more rounds to settle.
const ROUNDS: usize = 5 * race::ROUNDS;

/// The same nine claims as [`Claims`].
#[derive(Deserialize)]
#[expect(dead_code, reason = "reading them is the work")]
struct Borrowed<'a> {
    iss: &'a str,
    sub: &'a str,
    aud: &'a str,
    exp: u64,
    iat: u64,
    jti: &'a str,
    scope: &'a str,
    email: &'a str,
    roles: Vec<&'a str>,
}

pub fn run(report: &mut Report) {
    eprintln!("oxitoken");
    for (name, measure, target) in [
        ("1,000 different `kid`s", many_key_ids as fn() -> Samples, 1.0),
        ("claims that borrow against owned ones", borrowed_claims, 1.2),
    ] {
        // On a new thread, which remembers no header from other rows.
        let figure = std::thread::spawn(measure).join().unwrap();
        let name = format!("HS256 verify, {name}: speed of jose on AWS-LC over oxitoken");
        report.add(name, figure, Target::AtLeast(target));
    }
}

/// One key answers to every `kid`, so that the row times the header and not a lookup.
fn many_key_ids() -> Samples {
    let signer = our_keys(BACKENDS[2], Hs256).0;
    let sign = |id| Token::new(Claims::new(id)).with_key_id(&format!("key-{id:07}")).sign(&signer);
    let tokens: Vec<String> = (0..TOKENS).map(|id| sign(id).unwrap().into_string()).collect();
    let (ours, rival) = (ours("AWS-LC", BACKENDS[2], Hs256), oxitoken::contestant(SECRET));
    duel(
        |call| drop(black_box((rival.verify)(&tokens[call % TOKENS]).unwrap())),
        |call| drop(black_box((ours.verify)(&tokens[call % TOKENS]).unwrap())),
        ROUNDS,
    )
}

/// oxitoken has only owned claims.
fn borrowed_claims() -> Samples {
    let ((signer, verifier), policy) = (our_keys(BACKENDS[2], Hs256), policy());
    let sign = |id| jose_core::sign(&Claims::new(id), &signer).unwrap();
    let (tokens, rival): (Vec<String>, _) =
        ((0..TOKENS).map(sign).collect(), oxitoken::contestant(SECRET));
    let ours = |call: usize| {
        let token = Token::parse_with(&tokens[call % TOKENS], &policy).unwrap();
        let token = token.verify(&verifier).unwrap();
        drop(black_box(token.validate_borrowed::<Borrowed<'_>>(&policy).unwrap()));
    };
    duel(|call| drop(black_box((rival.verify)(&tokens[call % TOKENS]).unwrap())), ours, ROUNDS)
}
