//! Signing and verifying one token: us, the peers and the floors.

use std::hint::black_box;

use jose_core::Algorithm;
use jose_tests::BACKENDS;

use crate::{
    floors, peers,
    race::{ROUNDS, Runner, lead, race},
    report::{Kind, Operation, Report, Target},
    rivals,
    work::{Claims, Contestant},
};

pub const NAMES: [&str; 3] = ["RustCrypto", "OpenSSL", "AWS-LC"];

/// The place of ours on AWS-LC among the contestants.
const ON_AWS_LC: usize = 4;

/// `targets` are how many times the speed of the fastest of the four older libraries we aim at,
/// verifying and signing.
pub fn run(algorithm: Algorithm, targets: [f64; 2], report: &mut Report) {
    let mut field = Vec::new();
    for (at, name) in NAMES.into_iter().enumerate() {
        field.push((
            Kind::Ours,
            crate::work::ours(&format!("jose on {name}"), BACKENDS[at], algorithm),
        ));
        field.push((
            Kind::Floor,
            floors::contestant(&format!("floor of {name}"), floors::ALL[at](algorithm), algorithm),
        ));
    }
    field.extend(peers::all(algorithm).into_iter().map(|peer| (Kind::Peer, peer)));
    let mut rival_targets = Vec::new();
    for (rival, targets) in rivals::all(algorithm) {
        rival_targets.push((field.len(), targets));
        field.push((Kind::Rival, rival));
    }

    let claims: Vec<Claims> = (0..1024).map(Claims::new).collect();
    let tokens: Vec<String> = claims.iter().map(&field[ON_AWS_LC].1.sign).collect();
    assert!(algorithm != Algorithm::Hs256 || tokens[0].len() == 440, "{} bytes", tokens[0].len());
    field.iter().for_each(|(kind, contestant)| check_fair(contestant, &field[ON_AWS_LC].1, *kind));

    for (turn, operation) in ["verify", "sign"].into_iter().enumerate() {
        eprintln!("{algorithm} {operation}");
        let mut runners: Vec<Runner<'_>> = Vec::new();
        for (_, contestant) in &field {
            runners.push(match operation {
                "verify" => Box::new(|call| {
                    drop(black_box((contestant.verify)(&tokens[call % tokens.len()]).unwrap()))
                }),
                _ => Box::new(|call| {
                    drop(black_box((contestant.sign)(&claims[call % claims.len()])))
                }),
            });
        }
        let (samples, name) = (race(&mut runners, ROUNDS), format!("{algorithm} {operation}"));
        let of_kind = |kind: Kind| {
            let entries = field.iter().zip(&samples).filter(move |(entry, _)| entry.0 == kind);
            entries.map(|(entry, samples)| (entry.1.name.as_str(), samples)).collect::<Vec<_>>()
        };
        let (ours, peer, figure) = lead(&of_kind(Kind::Ours), &of_kind(Kind::Peer));
        report.add(
            format!("{name}: speed of {ours} over {peer}"),
            figure,
            Target::AtLeast(targets[turn]),
        );
        for (at, targets) in &rival_targets {
            report.add(
                format!("{name}: speed of jose on AWS-LC over {}", field[*at].1.name),
                samples[*at].over(&samples[ON_AWS_LC]),
                targets[turn],
            );
        }
        for (at, backend) in NAMES.into_iter().enumerate() {
            let most = if algorithm == Algorithm::Hs256 { 1.25 } else { 1.05 };
            report.add(
                format!("{name}: time on {backend} over its floor"),
                samples[2 * at].over(&samples[2 * at + 1]),
                Target::AtMost(most),
            );
        }
        // Through the ratio to one contestant, so that all times are for the same state of the machine.
        let unit = &samples[ON_AWS_LC];
        let times = field.iter().zip(&samples).map(|((kind, contestant), samples)| {
            (contestant.name.clone(), *kind, samples.over(unit).median() * unit.median())
        });
        report.operations.push(Operation { name, times: times.collect() });
    }
}

/// Nobody may win by leaving out a claim or a check.
pub fn check_fair(contestant: &Contestant, referee: &Contestant, kind: Kind) {
    let (good, name) = (Claims::new(0), &contestant.name);
    assert_eq!((referee.verify)(&(contestant.sign)(&good)).as_ref(), Some(&good), "{name}");
    let (token, other) = ((referee.sign)(&good), (referee.sign)(&Claims::new(1)));
    assert_eq!((contestant.verify)(&token).as_ref(), Some(&good), "{name}");

    let forged =
        format!("{}.{}", token.rsplit_once('.').unwrap().0, other.rsplit_once('.').unwrap().1);
    assert_eq!((contestant.verify)(&forged), None, "{name}");
    for bad in [
        Claims { exp: 1, ..good.clone() },
        Claims { iss: "x".into(), ..good.clone() },
        Claims { aud: "x".into(), ..good },
    ] {
        assert!(
            kind == Kind::Floor || (contestant.verify)(&(referee.sign)(&bad)).is_none(),
            "{name}"
        );
    }
}
