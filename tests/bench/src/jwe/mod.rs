//! JWE: 600 bytes with A256GCM, against other libraries and the floors.

mod floors;
mod ours;
mod size;

use std::hint::black_box;

use jose_core::{Header, Policy, internal};
use jose_jwe::Algorithm::{self, *};
use jose_tests::encryption;

use self::{
    floors::Floor,
    ours::{Ours, PLAINTEXT},
};
use crate::{
    peers,
    race::{ROUNDS, Runner, Samples, duel, lead, race},
    report::{
        Report,
        Target::{self, AtLeast, AtMost},
    },
    rivals::jose4rs,
    tokens::NAMES,
    work::Claims,
};

/// Our speed over each library's, encrypting and decrypting.
type Targets<const N: usize> = [(Algorithm, [Target; 2]); N];

const JOSE4RS: Targets<4> = [
    (Dir, [AtLeast(1.2), AtLeast(1.2)]),
    (A256Kw, [AtLeast(1.0), AtLeast(1.15)]),
    (EcdhEs, [AtLeast(0.95), AtLeast(0.95)]),
    (RsaOaep256, [AtLeast(0.95), AtLeast(0.95)]),
];

const JOSEKIT: Targets<4> = [
    (Dir, [AtLeast(2.5), AtLeast(3.0)]),
    (A256Kw, [AtLeast(3.0), AtLeast(3.0)]),
    (EcdhEs, [AtLeast(2.0), AtLeast(4.0)]),
    (RsaOaep256, [AtLeast(1.2), Target::None]),
];

const JWT_SIMPLE: Targets<3> = [
    (A256Kw, [AtLeast(1.0), AtLeast(1.0)]),
    (EcdhEsA256Kw, [AtLeast(1.0), AtLeast(1.0)]),
    (RsaOaep, [AtLeast(0.95), AtLeast(0.95)]),
];

pub fn run(report: &mut Report) {
    eprintln!("jwe");
    JOSE4RS.into_iter().for_each(|(it, targets)| against_jose4rs(it, targets, report));
    JOSEKIT.into_iter().for_each(|(it, targets)| against_josekit(it, targets, report));
    JWT_SIMPLE.into_iter().for_each(|(it, targets)| against_jwt_simple(it, targets, report));
    [EcdhEs, RsaOaep, RsaOaep256].into_iter().for_each(|it| against_the_floor(it, report));
    size::run(report);
}

/// Both sides are on AWS-LC.
fn against_jose4rs(algorithm: Algorithm, [encrypt, decrypt]: [Target; 2], report: &mut Report) {
    let ([.., ours], key) = (Ours::each(algorithm), encryption::key(algorithm));
    let key = key.with_algorithm(algorithm).unwrap().to_private_jwk().unwrap();
    let peer = jose4rs::Cipher::new(algorithm.name(), key.expose());
    let jwe = ours.encrypt(&PLAINTEXT);
    peer.decrypt(&jwe, &mut |plaintext| assert_eq!(plaintext, PLAINTEXT));
    assert_eq!(ours.decrypt(&peer.encrypt(&PLAINTEXT)), PLAINTEXT);

    let name = |operation| format!("{algorithm} {operation}, on AWS-LC: speed over jose4rs");
    let figure = duel(
        |_| drop(black_box(peer.encrypt(&PLAINTEXT))),
        |_| drop(black_box(ours.encrypt(&PLAINTEXT))),
        ROUNDS,
    );
    report.add(name("encrypt"), figure, encrypt);
    let figure = duel(
        |_| peer.decrypt(&jwe, &mut |plaintext| _ = black_box(plaintext)),
        |_| drop(black_box(ours.decrypt(&jwe))),
        ROUNDS,
    );
    report.add(name("decrypt"), figure, decrypt);
}

fn against_josekit(algorithm: Algorithm, [encrypt, decrypt]: [Target; 2], report: &mut Report) {
    let (ours, peer) =
        (Ours::each(algorithm), encryption::Josekit::new(&encryption::key(algorithm), algorithm));
    let jwe = ours[0].encrypt(&PLAINTEXT);
    assert_eq!(
        [peer.decrypt(&jwe), ours[0].decrypt(&peer.encrypt("A256GCM", &PLAINTEXT))],
        [PLAINTEXT; 2]
    );

    let figure = best(
        &ours,
        |it| drop(black_box(it.encrypt(&PLAINTEXT))),
        || drop(black_box(peer.encrypt("A256GCM", &PLAINTEXT))),
    );
    report.add(
        format!("{algorithm} encrypt, on {}: speed over josekit", figure.0),
        figure.1,
        encrypt,
    );
    let figure =
        best(&ours, |it| drop(black_box(it.decrypt(&jwe))), || drop(black_box(peer.decrypt(&jwe))));
    report.add(
        format!("{algorithm} decrypt, on {}: speed over josekit", figure.0),
        figure.1,
        decrypt,
    );
}

/// It takes only claims, by value, and checks their dates after it decrypts. So both sides copy and
/// write the same claims, and both read them and check the dates.
fn against_jwt_simple(algorithm: Algorithm, targets: [Target; 2], report: &mut Report) {
    let (ours, peer) = (Ours::each(algorithm), peers::jwt_simple_encrypting(algorithm.name()));
    let (policy, header) = (Policy::new().any_audience(), Header::new());
    let encrypt = |it: &Ours, claims: &Claims| {
        it.encrypt(&serde_json::to_vec(&black_box(claims.clone())).unwrap())
    };
    // What `decrypt_claims` does, which takes no private key because anyone could have encrypted.
    let decrypt = |it: &Ours, jwe: &str| internal::apply(&policy, &header, &it.decrypt(jwe)).ok();

    let (claims, expired) = (Claims::new(0), Claims { exp: 1, ..Claims::new(0) });
    for (sent, read) in [(&claims, Some(&claims)), (&expired, None)] {
        assert_eq!(decrypt(&ours[0], &encrypt(&ours[0], sent)).as_ref(), read);
        assert_eq!((peer.verify)(&(peer.sign)(sent)).as_ref(), read);
    }

    let (our_jwe, their_jwe) = (encrypt(&ours[0], &claims), (peer.sign)(&claims));
    let encrypting = best(
        &ours,
        |it| drop(black_box(encrypt(it, &claims))),
        || drop(black_box((peer.sign)(&claims))),
    );
    let decrypting = best(
        &ours,
        |it| drop(black_box(decrypt(it, &our_jwe).unwrap())),
        || drop(black_box((peer.verify)(&their_jwe).unwrap())),
    );
    for ((operation, (backend, figure)), target) in
        [("encrypt", encrypting), ("decrypt", decrypting)].into_iter().zip(targets)
    {
        let name = format!("{algorithm} {operation}, on {backend}: speed over jwt-simple");
        report.add(name, figure, target);
    }
}

fn against_the_floor(algorithm: Algorithm, report: &mut Report) {
    let ([.., ours], floor) = (Ours::each(algorithm), Floor::new(algorithm));
    let (jwe, parts) = (ours.encrypt(&PLAINTEXT), floor.encrypt(&PLAINTEXT));
    assert_eq!(floor.decrypt(&parts), PLAINTEXT);

    let encrypting = duel(
        |_| drop(black_box(ours.encrypt(&PLAINTEXT))),
        |_| drop(black_box(floor.encrypt(&PLAINTEXT))),
        ROUNDS,
    );
    let decrypting = duel(
        |_| drop(black_box(ours.decrypt(&jwe))),
        |_| drop(black_box(floor.decrypt(&parts))),
        ROUNDS,
    );
    for (operation, figure) in [("encrypt", encrypting), ("decrypt", decrypting)] {
        let name = format!("{algorithm} {operation}: time on AWS-LC over its floor");
        report.add(name, figure, AtMost(1.05));
    }
}

/// Our fastest backend, and its speed over the peer's.
fn best(ours: &[Ours; 3], work: impl Fn(&Ours), peer: impl Fn()) -> (&'static str, Samples) {
    let mut runners: Vec<Runner<'_>> = vec![Box::new(|_| peer())];
    runners.extend(ours.iter().map(|it| Box::new(|_| work(it)) as Runner<'_>));
    let times = race(&mut runners, ROUNDS);
    let named: Vec<_> = NAMES.into_iter().zip(&times[1..]).collect();
    let (backend, _, figure) = lead(&named, &[("", &times[0])]);
    (backend, figure)
}
