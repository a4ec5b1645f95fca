//! A program that starts, reads its key, and signs once.

use std::hint::black_box;

use jose_backend_aws_lc::{PrivateKey, SigningKey};
use jose_core::Algorithm;
use jsonwebtoken::{EncodingKey, Header};

use crate::{
    peers,
    race::{ROUNDS, duel},
    report::{Report, Target},
    work::{Claims, Forms},
};

pub fn run(report: &mut Report) {
    eprintln!("loading");
    for (algorithm, target) in
        [(Algorithm::Rs256, Target::AtMost(1.1)), (Algorithm::Es256, Target::None)]
    {
        let (pem, claims) = (Forms::of(algorithm).private_pem, Claims::new(0));
        // This also chooses the peer's provider.
        let referee = peers::json_web_token(algorithm, true);
        let ours = || {
            let key = SigningKey::new(&PrivateKey::parse(&pem).unwrap(), algorithm).unwrap();
            jose_core::sign(&claims, &key).unwrap()
        };
        let read = if algorithm == Algorithm::Rs256 {
            EncodingKey::from_rsa_pem
        } else {
            EncodingKey::from_ec_pem
        };
        let header = Header::new(algorithm.name().parse().unwrap());
        let theirs =
            || jsonwebtoken::encode(&header, &claims, &read(pem.as_bytes()).unwrap()).unwrap();
        assert!((referee.verify)(&ours()).is_some() && (referee.verify)(&theirs()).is_some());
        report.add(
            format!("{algorithm}: time to load a key and sign once on AWS-LC, over jsonwebtoken's"),
            duel(|_| drop(black_box(ours())), |_| drop(black_box(theirs())), ROUNDS),
            target,
        );
    }
}
