//! `cross`: type-checks for macOS and Windows, and runs the RustCrypto backend in wasm.

use crate::{
    shell::{self, Result, capture, cargo, command, root, run},
    system::{Need, System},
    toolchain::Toolchain,
};

const WASM: &str = "wasm32-unknown-unknown";
const TARGETS: [&str; 3] = ["aarch64-apple-darwin", "x86_64-pc-windows-gnu", WASM];

/// The library crates that need no C compiler.
const PURE: [&str; 11] = [
    "jose-backend-pkcs11",
    "jose-backend-rustcrypto",
    "jose-cache",
    "jose-core",
    "jose-jwe",
    "jose-keyring",
    "jose-keys",
    "jose-kms",
    "jose-remote-core",
    "jose-tower",
    "jose-x509",
];

pub(crate) fn check(system: &System) -> Result {
    system.provide(&[Need::NODE, Need::MINGW].concat())?;
    let toolchain = Toolchain::for_targets(&TARGETS, system)?;
    for target in TARGETS.into_iter().filter(|target| *target != WASM) {
        let packages = PURE.iter().flat_map(|name| ["--package", name]);
        run(toolchain.cargo("check", target)?.arg("--all-features").args(packages))?;
    }

    let dir = shell::target_dir()?.join("cross");
    for feature in ["js", "no-clock"] {
        let mut build = toolchain.cargo("build", WASM)?;
        run(build.args(["--package", "jose-test-wasm", "--features", feature]))?;
        let mut glue = bindgen(system)?;
        glue.args(["--target", "nodejs", "--out-dir"]).arg(dir.join(feature));
        run(glue.arg(dir.join(WASM).join("debug/jose_test_wasm.wasm")))?;
        let module = dir.join(feature).join("jose_test_wasm.js");
        run(command("node").arg(root().join("tests/wasm/run.mjs")).arg(module).arg(feature))?;
    }
    Ok(())
}

/// It must be of exactly the library's version.
fn bindgen(system: &System) -> Result<std::process::Command> {
    let id = capture(&mut cargo(["pkgid", "wasm-bindgen"]))?;
    let version = id.trim().rsplit('@').next().unwrap_or_default();
    let dir = shell::target_dir()?.join(format!("tools/wasm-bindgen-{version}"));
    let program = dir.join("bin/wasm-bindgen");
    if !program.is_file() {
        let mut install =
            cargo(["install", "--debug", "wasm-bindgen-cli", "--bin", "wasm-bindgen"]);
        install
            .args(["--version", version, "--root"])
            .arg(dir)
            .env("CARGO_PROFILE_DEV_DEBUG", "false");
        system.install(&mut install, "wasm-bindgen")?;
    }
    Ok(command(program))
}
