//! How cost grows with threads, with a token's size and with a key set's; and the token cache.

use std::{
    hint::black_box,
    sync::Barrier,
    thread,
    time::{Duration, Instant},
};

use jose_backend_aws_lc::Backend;
use jose_cache::TokenCache;
use jose_core::{Algorithm, VerifierStore};
use jose_keys::{JwkSet, KeySet, PrivateKey};
use jose_tests::BACKENDS;

use crate::{
    floors, peers,
    race::{ROUNDS, Samples, duel},
    report::{Report, Target},
    tokens::NAMES,
    work::{Claims, KID, our_keys, policy},
};

pub fn run(report: &mut Report) {
    eprintln!("scaling");
    sizes(report);
    key_sets(report);
    cache(report);
    for at in 0..NAMES.len() {
        threads(at, Algorithm::Hs256, report);
        threads(at, Algorithm::Es256, report);
    }
}

/// Calls per second, over `threads` threads.
pub fn throughput(threads: usize, duration: Duration, work: impl Fn() + Sync) -> f64 {
    let ready = Barrier::new(threads);
    let rate = || {
        work();
        ready.wait();
        rate(duration, &work)
    };
    thread::scope(|scope| {
        (0..threads)
            .map(|_| scope.spawn(rate))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .sum()
    })
}

/// Two virtual cores may share a real one at any moment, so the four timings of a round are close
/// together, on the same two threads.
fn threads(at: usize, algorithm: Algorithm, report: &mut Report) {
    let ((signer, verifier), policy) = (our_keys(BACKENDS[at], algorithm), policy());
    let (token, in_step) = (jose_core::sign(&Claims::new(0), &signer).unwrap(), Barrier::new(2));
    let rates = |is_first: bool| {
        // Each thread's floor has a key of its own, so they share nothing.
        let floor = floors::contestant("", floors::ALL[at](algorithm), algorithm);
        let ours = |token: &str| jose_core::verify::<Claims>(token, &verifier, &policy).ok();
        let phase = |verify: &dyn Fn(&str) -> Option<Claims>, takes_part: bool| {
            in_step.wait();
            if takes_part {
                rate(Duration::from_millis(3), || drop(black_box(verify(&token).unwrap())))
            } else {
                0.0
            }
        };
        let both = |verify: &dyn Fn(&str) -> Option<Claims>| {
            [phase(verify, is_first), phase(verify, true)]
        };
        (0..ROUNDS).map(|_| [both(&ours), both(&floor.verify)]).collect::<Vec<_>>()
    };
    let (first, second) = thread::scope(|scope| {
        let second = scope.spawn(|| rates(false));
        (rates(true), second.join().unwrap())
    });

    let scaling = |who: usize| {
        first.iter().zip(&second).map(move |(a, b)| (a[who][1] + b[who][1]) / a[who][0])
    };
    let goal = Samples(scaling(1).collect());
    let name =
        format!("{algorithm} verify on {}: gain from a second thread, over the floor's", NAMES[at]);
    report.add(name, Samples(scaling(0).collect()).over(&goal), Target::AtLeast(0.95));
}

fn rate(duration: Duration, mut work: impl FnMut()) -> f64 {
    let (start, mut calls) = (Instant::now(), 0.0);
    while start.elapsed() < duration {
        work();
        calls += 1.0;
    }
    calls / start.elapsed().as_secs_f64()
}

fn sizes(report: &mut Report) {
    let ours = crate::work::ours("", &Backend, Algorithm::Hs256);
    let claims = [0, 27, 325].map(|more| {
        let mut claims = Claims::new(0);
        claims.roles.extend((0..more).map(|role| format!("{role:097}")));
        claims
    });
    let tokens = claims.each_ref().map(&ours.sign);
    for (small, large) in [(0, 1), (1, 2)] {
        let growth = tokens[large].len() as f64 / tokens[small].len() as f64;
        let per_byte =
            |ratio: Samples| Samples(ratio.0.iter().map(|ratio| ratio / growth).collect());
        let sizes = format!("{} over {} bytes", tokens[large].len(), tokens[small].len());
        let verify = |at: usize| drop(black_box((ours.verify)(&tokens[at]).unwrap()));
        let sign = |at: usize| drop(black_box((ours.sign)(&claims[at])));
        report.add(
            format!("HS256 verify: time per byte, {sizes}"),
            per_byte(duel(|_| verify(large), |_| verify(small), ROUNDS)),
            LINEAR,
        );
        report.add(
            format!("HS256 sign: time per byte, {sizes}"),
            per_byte(duel(|_| sign(large), |_| sign(small), ROUNDS)),
            LINEAR,
        );
    }
}

/// Linear, with a quarter to spare for caches. Quadratic would be 10.
const LINEAR: Target = Target::AtMost(1.25);

fn key_sets(report: &mut Report) {
    let ours = jose_tests::key(Algorithm::Es256).public_key().unwrap().clone().with_key_id(KID);
    let others =
        (1..1000).map(|_| PrivateKey::generate(Algorithm::Es256).unwrap().public_key().clone());
    let keys: Vec<_> = [ours].into_iter().chain(others).collect();
    let [one, hundred, thousand] =
        [1, 100, 1000].map(|count| JwkSet::from_iter(keys[..count].iter().cloned()).to_json());
    let load = |document: &str| KeySet::new(&JwkSet::parse(document).unwrap(), &Backend);

    let ratio = duel(|_| drop(load(&thousand)), |_| (0..10).for_each(|_| drop(load(&hundred))), 61);
    report.add("JWKS: time per key to load, 1,000 over 100 keys", ratio, LINEAR);
    let tokens = es256_tokens();
    report.add(
        "JWKS: time to verify, 1,000 keys over 1",
        duel(verifying(&tokens, load(&thousand)), verifying(&tokens, load(&one)), ROUNDS),
        Target::AtMost(1.05),
    );
}

fn cache(report: &mut Report) {
    let (tokens, peer) = (es256_tokens(), peers::json_web_token(Algorithm::Es256, true));
    let cached = TokenCache::new(16 << 20).verifier(our_keys(&Backend, Algorithm::Es256).1);
    let ratio = duel(
        |call| drop(black_box((peer.verify)(&tokens[call % tokens.len()]).unwrap())),
        verifying(&tokens, cached),
        ROUNDS,
    );
    report.add(
        "Repeated ES256 token: speed of the cache over jsonwebtoken",
        ratio,
        Target::AtLeast(15.0),
    );
}

fn es256_tokens() -> Vec<String> {
    let signer = our_keys(&Backend, Algorithm::Es256).0;
    (0..256).map(|id| jose_core::sign(&Claims::new(id), &signer).unwrap()).collect()
}

fn verifying(tokens: &[String], keys: impl VerifierStore + 'static) -> impl FnMut(usize) {
    let policy = policy();
    move |call| {
        drop(black_box(
            jose_core::verify::<Claims>(&tokens[call % tokens.len()], &keys, &policy).unwrap(),
        ))
    }
}
