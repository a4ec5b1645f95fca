//! JWE: 600 bytes with A256GCM, and how the cost grows with size.

use std::{hint::black_box, sync::Arc};

use aws_lc_rs::rsa::{OAEP_SHA256_MGF1SHA256, OaepPrivateDecryptingKey, PrivateDecryptingKey};
use jose_core::Limits;
use jose_jwe::{
    Algorithm::{self, *},
    Options, Parsed, Recipient,
    backend::{Backend, BoundKey, DecryptingKey},
};
use jose_tests::{
    encryption::{self, backends},
    unb64,
};

use crate::{
    peers,
    race::{ROUNDS, Runner, Samples, duel, race},
    report::{Report, Target},
    work::Claims,
};

const PLAINTEXT: [u8; 600] = [b'x'; 600];

/// Our speed over josekit's, encrypting and decrypting.
const TARGETS: [(Algorithm, [Target; 2]); 4] = [
    (Dir, [Target::AtLeast(2.5), Target::AtLeast(3.0)]),
    (A256Kw, [Target::AtLeast(3.0), Target::AtLeast(3.0)]),
    (EcdhEs, [Target::AtLeast(2.0), Target::AtLeast(4.0)]),
    (RsaOaep256, [Target::AtLeast(1.2), Target::None]),
];

unsafe extern "C" {
    safe fn malloc_trim(keep: usize) -> i32;
}

struct Ours {
    recipient: Recipient,
    key: DecryptingKey<dyn Backend>,
}

impl Ours {
    fn each(algorithm: Algorithm) -> [Self; 3] {
        let key = encryption::key(algorithm);
        backends().map(|backend| Self {
            recipient: Recipient::new(Arc::clone(&backend), &key, algorithm)
                .unwrap()
                .without_key_id(),
            key: DecryptingKey::with_backend(backend, &key, algorithm).unwrap(),
        })
    }

    fn encrypt(&self, plaintext: &[u8]) -> String {
        jose_jwe::encrypt(plaintext, &self.recipient).unwrap()
    }

    fn decrypt(&self, jwe: &str) -> Vec<u8> {
        jose_jwe::decrypt(jwe, &self.key).unwrap()
    }
}

pub fn run(report: &mut Report) {
    eprintln!("jwe");
    TARGETS
        .into_iter()
        .for_each(|(algorithm, targets)| against_josekit(algorithm, targets, report));
    [A256Kw, EcdhEsA256Kw, RsaOaep]
        .into_iter()
        .for_each(|algorithm| against_jwt_simple(algorithm, report));
    against_the_primitive(report);
    by_size(report);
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

/// It takes only claims, so both sides write and read the same ones.
fn against_jwt_simple(algorithm: Algorithm, report: &mut Report) {
    let (ours, peer, claims) =
        (Ours::each(algorithm), peers::jwt_simple_encrypting(algorithm.name()), Claims::new(0));
    let encrypt = |it: &Ours| it.encrypt(&serde_json::to_vec(&claims).unwrap());
    let (our_jwe, their_jwe) = (encrypt(&ours[0]), (peer.sign)(&claims));

    let figure =
        best(&ours, |it| drop(black_box(encrypt(it))), || drop(black_box((peer.sign)(&claims))));
    report.add(
        format!("{algorithm} encrypt, on {}: speed over jwt-simple", figure.0),
        figure.1,
        Target::AtLeast(1.0),
    );
    let decrypt = |it: &Ours| {
        drop(black_box(serde_json::from_slice::<Claims>(&it.decrypt(&our_jwe)).unwrap()))
    };
    let figure = best(&ours, decrypt, || drop(black_box((peer.verify)(&their_jwe).unwrap())));
    report.add(
        format!("{algorithm} decrypt, on {}: speed over jwt-simple", figure.0),
        figure.1,
        Target::AtLeast(1.0),
    );
}

fn against_the_primitive(report: &mut Report) {
    let ([.., ours], key) = (Ours::each(RsaOaep256), encryption::key(RsaOaep256));
    let der = BoundKey::for_decrypting(&key, RsaOaep256).unwrap().to_pkcs8().unwrap();
    let bare =
        OaepPrivateDecryptingKey::new(PrivateDecryptingKey::from_pkcs8(der.expose()).unwrap())
            .unwrap();
    let jwe = ours.encrypt(&PLAINTEXT);
    let (wrapped, mut room) = (unb64(jwe.split('.').nth(1).unwrap()), [0; 256]);
    let primitive = |_| {
        _ = black_box(bare.decrypt(&OAEP_SHA256_MGF1SHA256, &wrapped, &mut room, None).unwrap())
    };
    let figure = duel(|_| drop(black_box(ours.decrypt(&jwe))), primitive, ROUNDS);
    report.add(
        "RSA-OAEP-256 decrypt, on AWS-LC: time over the bare primitive",
        figure,
        Target::AtMost(1.05),
    );
}

fn by_size(report: &mut Report) {
    let ([.., ours], mut limits) = (Ours::each(A256Kw), Limits::default());
    limits.token_bytes = 32 << 20;
    let options = Options::new().limits(limits);
    let decrypt = |jwe: &str| {
        black_box(Parsed::parse_with(jwe, &options).unwrap().decrypt(&ours.key).unwrap())
    };
    let round_trip = |plaintext: &[u8]| drop(decrypt(&ours.encrypt(plaintext)));

    let [small, medium, large] = [64 << 10, 4 << 20, 16 << 20].map(|len| vec![b'x'; len]);
    // Otherwise 4 MiB would reuse buffers that are still in the processor's cache, and 16 MiB not.
    let on_fresh_pages = |plaintext: &[u8]| {
        round_trip(plaintext);
        malloc_trim(0);
    };
    for (name, long, short, work) in [
        ("64 KiB over 600 bytes", &small[..], &PLAINTEXT[..], &round_trip as &dyn Fn(&[u8])),
        ("16 MiB over 4 MiB, on fresh pages", &large, &medium, &on_fresh_pages),
    ] {
        let times = duel(|_| work(long), |_| work(short), 31);
        let per_byte = times.0.iter().map(|ratio| ratio * short.len() as f64 / long.len() as f64);
        report.add(
            format!("JWE: time for each byte, {name}"),
            Samples(per_byte.collect()),
            Target::AtMost(1.25),
        );
    }
    let jwe = ours.encrypt(&large);
    let bytes = jwe.len() + peak_growth(|| drop(decrypt(&jwe)));
    report.add(
        "JWE: memory to decrypt 16 MiB, with its text, over its size",
        Samples(vec![bytes as f64 / large.len() as f64]),
        Target::AtMost(4.0),
    );
}

/// How far `work` raises the process's resident memory, in bytes.
fn peak_growth(work: impl FnOnce()) -> usize {
    let kib = |name: &str| -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        status
            .lines()
            .find_map(|line| line.strip_prefix(name)?.trim_end_matches("kB").trim().parse().ok())
            .unwrap()
    };
    // Freed memory would be used again unseen, and the old peak would hide the new one.
    malloc_trim(0);
    std::fs::write("/proc/self/clear_refs", "5").unwrap();
    let before = kib("VmRSS:");
    work();
    (kib("VmHWM:") - before) << 10
}

/// Our fastest backend, and its speed over the peer's.
fn best(ours: &[Ours; 3], work: impl Fn(&Ours), peer: impl Fn()) -> (&'static str, Samples) {
    let mut runners: Vec<Runner<'_>> = vec![Box::new(|_| peer())];
    runners.extend(ours.iter().map(|it| Box::new(|_| work(it)) as Runner<'_>));
    let times = race(&mut runners, ROUNDS);
    let named = ["RustCrypto", "OpenSSL", "AWS-LC"].into_iter().zip(&times[1..]);
    let (name, fastest) = named.min_by(|a, b| a.1.median().total_cmp(&b.1.median())).unwrap();
    (name, times[0].over(fastest))
}
