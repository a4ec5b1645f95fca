use std::fs;

use crate::{
    shell::{self, Result, cargo, root, run},
    system::{Need, System},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How long to run each target
    #[arg(long, default_value_t = 300)]
    seconds: u32,
    /// The targets in tests/fuzz/fuzz_targets [default: all]
    targets: Vec<String>,
}

impl Args {
    pub(crate) fn run(mut self, system: &System) -> Result {
        system.provide(&[Need::BUILD, Need::FUZZ].concat())?;
        let (dir, work) = (root().join("tests/fuzz"), shell::target_dir()?.join("fuzz"));
        if self.targets.is_empty() {
            for entry in fs::read_dir(dir.join("fuzz_targets"))? {
                self.targets
                    .extend(entry?.path().file_stem().map(|name| name.to_string_lossy().into()));
            }
            self.targets.sort();
        }
        run(cargo(["run", "--locked", "--package", "jose-tests", "--bin", "fuzz-corpus", "--"])
            .arg(work.join("corpus")))?;

        for target in &self.targets {
            // The parsers are safe Rust, so coverage without a sanitizer will do, and that is stable.
            let mut fuzz = system.cargo_tool("cargo-fuzz")?;
            fuzz.args([
                "fuzz",
                "run",
                "--sanitizer=none",
                "--debug-assertions",
                "--release",
                "--fuzz-dir",
            ])
            .arg(&dir);
            fuzz.arg("--target-dir").arg(&work).arg(target).arg(work.join("corpus").join(target));
            run(fuzz
                .args([
                    "--",
                    "-timeout=20",
                    "-rss_limit_mb=1024",
                    "-verbosity=0",
                    "-print_final_stats=1",
                ])
                .arg(format!("-max_total_time={}", self.seconds)))?;
        }
        Ok(())
    }
}
