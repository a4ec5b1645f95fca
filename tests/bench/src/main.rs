//! The benchmark. Every figure is a ratio of things timed in turn, in one run.

mod certificates;
mod chart;
mod dpop;
mod floors;
mod hs256;
mod hsm;
mod jwe;
mod kms;
mod layer;
mod loading;
mod ml_dsa;
mod peers;
mod race;
mod report;
mod ring;
mod rivals;
mod scaling;
mod stream;
mod tokens;
mod untuned;
mod work;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;
use jose_core::Algorithm;

use crate::report::Report;

type Group = (&'static str, fn(&mut Report));

const GROUPS: [Group; 17] = [
    ("HS256", |report| tokens::run(Algorithm::Hs256, [1.6, 1.3], report)),
    ("RS256", |report| tokens::run(Algorithm::Rs256, [1.15, 0.95], report)),
    ("ES256", |report| tokens::run(Algorithm::Es256, [1.03, 1.4], report)),
    ("EdDSA", |report| tokens::run(Algorithm::EdDsa, [1.02, 1.65], report)),
    ("ML-DSA", ml_dsa::run),
    ("oxitoken", hs256::run),
    ("untuned", untuned::run),
    ("scaling", scaling::run),
    ("loading", loading::run),
    ("layer", layer::run),
    ("dpop", dpop::run),
    ("x509", certificates::run),
    ("ring", ring::run),
    ("jwe", jwe::run),
    ("kms", kms::run),
    ("hsm", hsm::run),
    ("stream", stream::run),
];

#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Args {
    /// Fail if a target is missed
    #[arg(long)]
    check: bool,
    /// Draw the chart into this SVG file, from the workspace's root
    #[arg(long, value_name = "PATH")]
    chart: Option<PathBuf>,
    /// Run only these groups
    #[arg(value_parser = GROUPS.map(|(name, _)| name))]
    groups: Vec<String>,
    #[arg(long, hide = true)]
    sign_file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let args = Args::parse();
    if let Some(path) = args.sign_file {
        stream::sign_file(&path);
        return ExitCode::SUCCESS;
    }
    let mut report = Report::default();
    for (name, run) in GROUPS {
        if args.groups.is_empty() || args.groups.iter().any(|wanted| wanted == name) {
            run(&mut report);
        }
    }

    report.print();
    if let Some(path) = args.chart {
        let root = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../..");
        std::fs::write(root.join(path), chart::draw(&report.operations))
            .expect("cannot write the chart");
    }
    if args.check && !report.all_met() { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
