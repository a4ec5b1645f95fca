//! ML-DSA-65 on AWS-LC, our fastest backend for it, and on RustCrypto, the default one.

use std::hint::black_box;

use aws_lc_rs::signature::{KeyPair, ML_DSA_65, ML_DSA_65_SIGNING, ParsedPublicKey, PqdsaKeyPair};
use jose_core::Algorithm::MlDsa65;
use jose_tests::{BACKENDS, forms, key, unb64};

use crate::{
    peers,
    race::{ROUNDS, Runner, race},
    report::{Kind, Report, Target},
    tokens::check_fair,
    work::{Claims, Forms, ours},
};

pub fn run(report: &mut Report) {
    eprintln!("ML-DSA");
    let jwk = forms::private(key(MlDsa65)).to_private_jwk();
    let field = [
        ours("AWS-LC", BACKENDS[2], MlDsa65),
        ours("RustCrypto", BACKENDS[0], MlDsa65),
        peers::jwt_simple_from_jwk(MlDsa65, str::from_utf8(jwk.expose()).unwrap()),
    ];
    field.iter().for_each(|contestant| check_fair(contestant, &field[0], Kind::Peer));

    let claims: &Vec<Claims> = &(0..256).map(Claims::new).collect();
    let tokens: &Vec<String> = &claims.iter().map(&field[0].sign).collect();
    let parts = tokens.iter().map(|token| token.rsplit_once('.').unwrap());
    let parts: Vec<_> =
        parts.map(|(input, signature)| (input.as_bytes(), unb64(signature))).collect();
    let pair = PqdsaKeyPair::from_pkcs8(&ML_DSA_65_SIGNING, &Forms::of(MlDsa65).pkcs8).unwrap();
    let (public, mut room) =
        (ParsedPublicKey::new(&ML_DSA_65, pair.public_key()).unwrap(), [0; 3309]);

    let (mut verifying, mut signing): (Vec<Runner<'_>>, Vec<Runner<'_>>) = (Vec::new(), Vec::new());
    for it in &field {
        verifying.push(Box::new(|call| drop(black_box((it.verify)(&tokens[call % 256]).unwrap()))));
        signing.push(Box::new(|call| drop(black_box((it.sign)(&claims[call % 256])))));
    }
    verifying.push(Box::new(|call| {
        public.verify_sig(parts[call % 256].0, &parts[call % 256].1).unwrap()
    }));
    signing
        .push(Box::new(|call| _ = black_box(pair.sign(parts[call % 256].0, &mut room).unwrap())));

    // A signature takes a random number of tries, so its time needs more rounds to settle.
    for (operation, mut runners, rounds) in
        [("verify", verifying, ROUNDS), ("sign", signing, 7 * ROUNDS)]
    {
        let times = race(&mut runners, rounds);
        let mut add = |what: &str, figure, target| {
            report.add(format!("ML-DSA-65 {operation}: {what}"), figure, target)
        };
        add("speed on AWS-LC over jwt-simple", times[2].over(&times[0]), Target::AtLeast(1.0));
        add("speed on RustCrypto over jwt-simple", times[2].over(&times[1]), Target::None);
        add(
            "time on AWS-LC over the bare primitive",
            times[0].over(&times[3]),
            Target::AtMost(1.05),
        );
    }
}
