//! A token whose chain is remembered, against one whose key is given.

use std::hint::black_box;

use jose_backend_aws_lc::Backend;
use jose_core::Algorithm::Es256;
use jose_tests::pki::in_apples_shape;
use jose_x509::{ChainStore, Leaf};

use crate::{
    race::{ROUNDS, duel},
    report::{Report, Target},
    work::{Claims, ours, policy},
};

pub fn run(report: &mut Report) {
    eprintln!("x509");
    let ([root, middle, leaf], plain) = (&in_apples_shape(), ours("", &Backend, Es256));
    let rule = Leaf::oid("1.2.840.113635.100.6.11.1");
    let (keys, policy) =
        (ChainStore::trusting(root.parsed(), rule).build(Backend).unwrap(), policy());
    let chained: Vec<_> =
        (0..256).map(|id| leaf.sign(Claims::new(id), &[leaf, middle, root])).collect();
    let bare: Vec<_> = (0..256).map(|id| (plain.sign)(&Claims::new(id))).collect();
    let figure = duel(
        |call| {
            drop(black_box(
                jose_core::verify::<Claims>(&chained[call % 256], &keys, &policy).unwrap(),
            ))
        },
        |call| drop(black_box((plain.verify)(&bare[call % 256]).unwrap())),
        ROUNDS,
    );
    report.add(
        "ES256 verify: time with a remembered chain of three, over a plain key",
        figure,
        Target::AtMost(1.2),
    );
}
