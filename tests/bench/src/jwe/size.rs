//! How the time and the memory of a JWE grow with its size.

use std::hint::black_box;

use jose_core::Limits;
use jose_jwe::{Algorithm::A256Kw, Options, Parsed};

use super::ours::{Ours, PLAINTEXT};
use crate::{
    race::{Samples, duel},
    report::{Report, Target},
};

unsafe extern "C" {
    safe fn malloc_trim(keep: usize) -> i32;
}

pub fn run(report: &mut Report) {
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
