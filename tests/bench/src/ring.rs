//! Signing through a ring, while its thread lists the store all the time.

use std::{fs, hint::black_box, time::Duration};

use jose_backend_aws_lc::{Backend, PrivateKey, SigningKey};
use jose_keyring::{Directory, Options, Ring, Rotation};

use crate::{
    race::{ROUNDS, duel},
    report::{Report, Target},
    work::Claims,
};

pub fn run(report: &mut Report) {
    eprintln!("ring");
    let (dir, claims) = (tempfile::tempdir().unwrap(), Claims::new(0));
    let options = Options::new().refresh_interval(Duration::from_millis(10));
    let ring = Ring::open_with(Directory::new(dir.path(), Backend), &options).unwrap();
    for days in 0..20 {
        ring.rotate(&Rotation::new().announce(Duration::from_secs(days * 86_400)))
            .unwrap()
            .unwrap();
    }
    let current = ring.signer().unwrap();
    let key = PrivateKey::parse(fs::read(dir.path().join(current.name())).unwrap()).unwrap();
    let alone = SigningKey::new(&key, current.algorithm()).unwrap();
    let figure = duel(
        |_| drop(black_box(ring.sign(&claims).unwrap())),
        |_| drop(black_box(jose_core::sign(&claims, &alone).unwrap())),
        ROUNDS,
    );
    report.add(
        "ES256 sign: time through a ring of 20 keys, over its key alone",
        figure,
        Target::AtMost(1.05),
    );
}
