//! Builds kryoptic, a PKCS#11 3.2 module that no distribution packages yet. It needs a newer
//! OpenSSL than theirs, so that is built too.

use std::{
    fs,
    path::{Path, PathBuf},
    thread,
};

use crate::shell::{self, Result, capture, cargo, command, run};

/// It is never built: it only makes cargo download the two sources.
const MANIFEST: &str = r#"
[package]
name = "sources"
edition = "2024"

[lib]
path = "Cargo.toml"

[dependencies]
kryoptic = { version = "=1.5.4", default-features = false }
openssl-src = "=300.6.1"

[workspace]
"#;

const CONFIGURE: &str =
    "no-shared no-module no-apps no-tests no-docs no-deprecated no-atexit -fPIC";

/// Returns the module's file, which is kept for later runs.
pub(crate) fn build() -> Result<PathBuf> {
    let dir = shell::target_dir()?.join("kryoptic");
    let module = dir.join("debug/libkryoptic_pkcs11.so");
    if module.is_file() {
        return Ok(module);
    }
    fs::create_dir_all(&dir)?;
    fs::write(dir.join("Cargo.toml"), MANIFEST)?;
    let metadata = capture(cargo(["metadata", "--format-version=1"]).current_dir(&dir))?;
    let metadata = serde_json::from_str(&metadata)?;

    let openssl = copy_source(&metadata, "openssl-src", &dir)?.join("openssl");
    let jobs = format!("-j{}", thread::available_parallelism()?);
    run(command("perl").arg("Configure").args(CONFIGURE.split(' ')).current_dir(&openssl))?;
    for goal in ["build_generated", "libcrypto.a"] {
        run(command("make").args(["--silent", &jobs, goal]).current_dir(&openssl))?;
    }

    let source = copy_source(&metadata, "kryoptic", &dir)?;
    let manifest = source.join("Cargo.toml");
    fs::write(&manifest, fs::read_to_string(&manifest)? + "\n[workspace]\n")?;
    run(cargo(["build", "--locked", "--no-default-features"])
        .args(["--features", "standard,pqc,ossl/ossl-sys", "--target-dir"])
        .arg(&dir)
        .env("KRYOPTIC_OPENSSL_SOURCES", openssl)
        .current_dir(source))?;
    Ok(module)
}

/// Building writes to a source tree, which cargo's own copy must be spared.
fn copy_source(metadata: &serde_json::Value, name: &str, dir: &Path) -> Result<PathBuf> {
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let source = packages
        .find(|package| package["name"] == name)
        .and_then(|package| Path::new(package["manifest_path"].as_str()?).parent())
        .ok_or_else(|| format!("cargo did not download {name}"))?;
    let copy = dir.join(name);
    if copy.exists() {
        fs::remove_dir_all(&copy)?;
    }
    run(command("cp").arg("-R").arg(source).arg(&copy))?;
    Ok(copy)
}
