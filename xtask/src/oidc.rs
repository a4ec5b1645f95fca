//! `test-oidc`: the layer with a real OpenID provider, a real OAuth client and a real Redis, on loopback.

use crate::{
    shell::{self, EVERYTHING, Result, cargo, command},
    system::{Need, System},
};

/// How the names of those tests begin.
pub(crate) const TESTS: [&str; 2] = ["real_provider::", "real_redis::"];

pub(crate) fn test(system: &System) -> Result {
    // One client has its key on SoftHSM.
    system.provide(&[Need::BUILD, Need::HSM, Need::REDIS].concat())?;
    let (_scratch, devices) = crate::modules::environment(false)?;
    let mut test = cargo(["test"]);
    test.args(EVERYTHING)
        .args(["--tests", "--no-fail-fast", "--", "--ignored"])
        .args(TESTS)
        .envs(devices);
    shell::require_tests(test.env("JOSE_TEST_NODE", install(system)?), "OpenID")
}

/// Returns the folder that has its `node_modules`.
pub(crate) fn install(system: &System) -> Result<std::path::PathBuf> {
    system.provide(&[Need::BUILD, Need::NODE].concat())?;
    let dir = shell::target_dir()?.join("node");
    if !["oidc-provider", "oauth4webapi"]
        .iter()
        .all(|it| dir.join("node_modules").join(it).is_dir())
    {
        let mut install = command("npm");
        install.args([
            "install",
            "--ignore-scripts",
            "--no-audit",
            "--no-fund",
            "oidc-provider@9.16.1",
            "oauth4webapi@3.8",
        ]);
        system.install(install.arg("--prefix").arg(&dir), "oidc-provider")?;
    }
    Ok(dir)
}
