//! `test-oidc`: the bearer layer behind a real OpenID provider, on loopback.

use crate::{
    shell::{self, EVERYTHING, Result, cargo, command},
    system::{Need, System},
};

/// How the names of those tests begin.
pub(crate) const TESTS: &str = "real_provider::";

pub(crate) fn test(system: &System) -> Result {
    let mut test = cargo(["test"]);
    test.args(EVERYTHING).args(["--tests", "--", "--ignored", TESTS]);
    shell::require_tests(test.env("JOSE_TEST_NODE", install(system)?), "OpenID")
}

/// Returns the folder that has its `node_modules`.
pub(crate) fn install(system: &System) -> Result<std::path::PathBuf> {
    system.provide(&[Need::BUILD, Need::NODE].concat())?;
    let dir = shell::target_dir()?.join("node");
    if !dir.join("node_modules/oidc-provider").is_dir() {
        let mut install = command("npm");
        install.args([
            "install",
            "--ignore-scripts",
            "--no-audit",
            "--no-fund",
            "oidc-provider@9.16",
        ]);
        system.install(install.arg("--prefix").arg(&dir), "oidc-provider")?;
    }
    Ok(dir)
}
