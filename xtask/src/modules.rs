//! What tests need to reach the PKCS#11 modules.

use std::{
    env::consts::{DLL_PREFIX, DLL_SUFFIX},
    ffi::OsString,
};

use tempfile::TempDir;

use crate::{
    shell::{self, Result, cargo, run},
    system::{self, Need},
};

/// Builds the proxy module, and tells the tests where the modules are and where to put tokens.
pub(crate) fn environment(release: bool) -> Result<(TempDir, Vec<(&'static str, OsString)>)> {
    run(cargo(["build", "--locked", "--package", "jose-test-proxy"])
        .args(release.then_some("--release")))?;
    let profile = shell::target_dir()?.join(if release { "release" } else { "debug" });
    let scratch = shell::scratch("hsm")?;
    let mut environment = vec![
        ("JOSE_TEST_DIR", scratch.path().into()),
        (
            "JOSE_TEST_PROXY",
            profile.join(format!("{DLL_PREFIX}jose_test_proxy{DLL_SUFFIX}")).into(),
        ),
        // Whatever loads SoftHSM without a token of its own must not fall back on the user's.
        ("SOFTHSM2_CONF", scratch.path().join("absent.conf").into()),
        ("PATH", system::search_path()),
    ];
    environment.extend(
        Need::MODULES.into_iter().filter_map(|(name, need)| Some((name, need.find()?.into()))),
    );
    Ok((scratch, environment))
}
