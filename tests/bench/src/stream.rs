//! Signing a file of 1 GiB, in a process of its own as `openssl dgst` is.

use std::{
    env,
    fs::{self, File},
    io::{self, Read},
    path::Path,
    process::Command,
};

use jose_core::{Algorithm, jws};
use jose_tests::{process::output, rig};

use crate::{
    race::{Samples, duel},
    report::{Report, Target},
    work::our_keys,
};

pub fn run(report: &mut Report) {
    eprintln!("stream");
    let path = rig::dir().join("large");
    let mut file = File::create(&path).unwrap();
    io::copy(&mut io::repeat(7).take(1 << 30), &mut file).and_then(|_| file.sync_all()).unwrap();

    let mut peaks = Vec::new();
    let ours = |_| {
        peaks.extend(
            output(Command::new(env::current_exe().unwrap()).arg("--sign-file").arg(&path))
                .trim()
                .parse::<f64>(),
        )
    };
    let ratio = duel(
        ours,
        |_| drop(output(Command::new("openssl").args(["dgst", "-sha256"]).arg(&path))),
        7,
    );
    report.add(
        "1 GiB, unencoded, on OpenSSL: time over `openssl dgst -sha256`",
        ratio,
        Target::AtMost(1.15),
    );
    match peaks.is_empty() {
        true => eprintln!("not run: peak memory, which only Linux reports"),
        false => report.add("1 GiB: peak resident MiB", Samples(peaks), Target::AtMost(32.0)),
    }
}

/// Prints the peak of its resident memory in MiB.
pub fn sign_file(path: &Path) {
    let signer = our_keys(&jose_backend_openssl::Backend, Algorithm::Es256).0;
    jws::Builder::new()
        .unencoded()
        .signer(&signer)
        .sign_detached(File::open(path).unwrap())
        .unwrap();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    kilobytes.into_iter().for_each(|kilobytes| println!("{}", kilobytes / 1024.0));
}
