//! Checks that each crate compiles with the oldest Rust that it claims to support.

use std::collections::BTreeMap;

use crate::{
    package::{self, Package},
    shell::{self, Result, command},
    system::{Need, System},
};

/// The features of other crates that bring in a crate which needs a newer Rust.
const NEWER: [&str; 1] = ["aws-kms"];

pub(crate) fn check(system: &System) -> Result {
    system.provide(Need::BUILD)?;
    let mut by_version = BTreeMap::<String, Vec<Package>>::new();
    for package in package::published()? {
        by_version.entry(package.rust_version.clone()).or_default().push(package);
    }
    for (version, packages) in by_version {
        install(&version, system)?;
        let mut check = command("rustup");
        check.args(["run", &version, "cargo", "check", "--locked", "--target-dir"]);
        check.arg(shell::target_dir()?.join("msrv")).env_remove("CARGO").env_remove("RUSTC");
        for Package { name, features, .. } in &packages {
            let features = features.iter().filter(|feature| !NEWER.contains(&feature.as_str()));
            check.args(["--package", name]);
            check.args(features.map(|feature| format!("--features={name}/{feature}")));
        }
        shell::run(&mut check)?;
    }
    Ok(())
}

fn install(version: &str, system: &System) -> Result {
    let mut install = command("rustup");
    install.args(["toolchain", "install", "--profile", "minimal", "--no-self-update", version]);
    match shell::succeeds(command("rustup").args(["run", version, "rustc", "--version"])) {
        true => Ok(()),
        false if system.may_install => shell::run(&mut install),
        false => Err(format!("run `{}`", shell::show(&install)).into()),
    }
}
