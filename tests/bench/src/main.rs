//! The benchmark. Every figure is a ratio of things timed in turn, in one run.

mod chart;
mod encryption;
mod floors;
mod hsm;
mod layer;
mod loading;
mod peers;
mod race;
mod report;
mod scaling;
mod stream;
mod tokens;
mod work;

use std::{path::PathBuf, process::ExitCode};

use clap::Parser;

use crate::report::Report;

#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Args {
    /// Fail if a target is missed
    #[arg(long)]
    check: bool,
    /// Draw the chart into this SVG file, from the workspace's root
    #[arg(long, value_name = "PATH")]
    chart: Option<PathBuf>,
    /// Run only these: HS256, RS256, ES256, EdDSA, scaling, loading, layer, jwe, hsm, stream
    parts: Vec<String>,
    #[arg(long, hide = true)]
    sign_file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let args = Args::parse();
    if let Some(path) = args.sign_file {
        stream::sign_file(&path);
        return ExitCode::SUCCESS;
    }
    let wanted = |part: &str| args.parts.is_empty() || args.parts.iter().any(|name| name == part);

    let mut report = Report::default();
    for (algorithm, targets) in
        tokens::TARGETS.into_iter().filter(|(algorithm, _)| wanted(algorithm.name()))
    {
        tokens::run(algorithm, targets, &mut report);
    }
    let parts = [
        ("scaling", scaling::run as fn(&mut Report)),
        ("loading", loading::run),
        ("layer", layer::run),
        ("jwe", encryption::run),
        ("hsm", hsm::run),
        ("stream", stream::run),
    ];
    parts.into_iter().filter(|(name, _)| wanted(name)).for_each(|(_, run)| run(&mut report));

    report.print();
    if let Some(path) = args.chart {
        let root = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../..");
        std::fs::write(root.join(path), chart::draw(&report.operations))
            .expect("cannot write the chart");
    }
    if args.check && !report.all_met() { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
