//! Holds the public API against that of a release.

use crate::{
    package,
    shell::{self, Result, capture, command, root},
    system::{Need, System},
};

pub(crate) fn check(system: &System, commit: &str) -> Result {
    system.provide(Need::BUILD)?;
    // A crate that is newer than the release has promised nothing.
    let released = capture(
        command("git").arg("show").arg(format!("{commit}:Cargo.lock")).current_dir(root()),
    )?;
    let mut newer = package::published()?;
    newer.retain(|package| !released.contains(&format!("name = {:?}", package.name)));

    let mut check = system.cargo_tool("cargo-semver-checks")?;
    check.args(["semver-checks", "--workspace", "--all-features", "--baseline-rev", commit]);
    check.args(newer.iter().flat_map(|package| ["--exclude", &package.name]));
    // Without a release type, a change of version number would excuse a break.
    check.args(["--release-type", "minor"]);
    // The tool would otherwise build the dependencies anew for each crate and each side.
    check.env("CARGO_BUILD_BUILD_DIR", shell::target_dir()?.join("semver-checks/build"));
    shell::run(&mut check)
}
