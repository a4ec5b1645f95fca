//! HS256 off the path that we tuned, where nothing is remembered and the library's own work shows.

use std::hint::black_box;

use jose_core::{Algorithm::Hs256, ErrorCode, Token};
use jose_tests::{BACKENDS, SECRET};
use jsonwebtoken::{DecodingKey, Validation};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{
    peers,
    race::{ROUNDS, Runner, Samples, lead, race},
    report::{Report, Target},
    work::{AUDIENCE, Claims, ISSUER, our_keys, policy},
};

/// Far more headers than a thread remembers.
const TOKENS: usize = 4096;

pub fn run(report: &mut Report) {
    eprintln!("untuned");
    let signer = our_keys(BACKENDS[0], Hs256).0;
    let make = |token: &dyn Fn(usize) -> String| (0..TOKENS).map(token).collect::<Vec<_>>();
    let usual = make(&|id| jose_core::sign(&Claims::new(id), &signer).unwrap());
    let unique = make(&|id| {
        let token = Token::new(Claims::new(id)).with_key_id(&format!("key-{id:07}"));
        token.sign(&signer).unwrap().into_string()
    });
    let forged = make(&|id| {
        let [own, next] = [id, (id + 1) % TOKENS].map(|at| usual[at].rsplit_once('.').unwrap());
        format!("{}.{}", own.0, next.1)
    });
    for (name, figure) in [
        ("headers that never repeat", speed::<Claims>(&unique, true)),
        ("claims as a `serde_json::Value`", speed::<Value>(&usual, true)),
        ("forged tokens", speed::<Claims>(&forged, false)),
    ] {
        report.add(
            format!("HS256 verify, {name}: speed over jsonwebtoken"),
            figure,
            Target::AtLeast(1.4),
        );
    }
}

/// Ours on RustCrypto, over the faster of the peer's two providers.
fn speed<C: DeserializeOwned + Clone>(tokens: &[String], are_good: bool) -> Samples {
    let (verifier, policy) = (our_keys(BACKENDS[0], Hs256).1, policy());
    let (key, mut validation) = (
        DecodingKey::from_secret(SECRET).unwrap(),
        Validation::new(jsonwebtoken::Algorithm::HS256),
    );
    validation.set_issuer(&[ISSUER]);
    validation.set_audience(&[AUDIENCE]);
    let expected = (!are_good).then_some(ErrorCode::Signature);
    let ours = |call: usize| {
        let outcome = black_box(jose_core::verify::<C>(&tokens[call % TOKENS], &verifier, &policy));
        assert_eq!(outcome.err().map(|error| error.code()), expected);
    };
    let theirs = |on_aws_lc: bool| -> Runner<'_> {
        let (key, validation) = (&key, &validation);
        Box::new(move |call| {
            peers::choose_provider(on_aws_lc);
            let outcome =
                black_box(jsonwebtoken::decode::<C>(&tokens[call % TOKENS], key, validation));
            assert_eq!(outcome.is_ok(), are_good);
        })
    };
    // On a new thread, which remembers no header from other groups.
    let times = std::thread::scope(|scope| {
        scope
            .spawn(|| race(&mut [Box::new(ours), theirs(true), theirs(false)], ROUNDS))
            .join()
            .unwrap()
    });
    lead(&[("", &times[0])], &[("", &times[1]), ("", &times[2])]).2
}
