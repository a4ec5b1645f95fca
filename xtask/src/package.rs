//! Proves the packages as a user meets them: outside the checkout, with nothing else to lean on.

use std::{fs, path::Path};

use crate::{
    shell::{self, Result, capture, cargo, command, root},
    system::{Need, System},
};

const BACKENDS: [&str; 3] = ["rustcrypto", "openssl", "aws-lc"];
/// What a user of the RustCrypto backend must not have to build.
const HEAVY: [&str; 9] =
    ["jose-jwe", "ml-dsa", "rustls", "cc", "cmake", "pkg-config", "tokio", "hyper", "reqwest"];

pub(crate) struct Package {
    pub(crate) name: String,
    version: String,
    pub(crate) rust_version: String,
    pub(crate) features: Vec<String>,
}

const CLOUDS: [&str; 3] =
    ["jose-backend-aws-kms", "jose-backend-azure-key-vault", "jose-backend-gcp-kms"];

pub(crate) fn published() -> Result<Vec<Package>> {
    let metadata = shell::metadata()?;
    let packages = metadata["packages"]
        .as_array()
        .into_iter()
        .flatten()
        .filter(|package| package["publish"].is_null());
    let read = |package: &serde_json::Value| {
        let features = package["features"].as_object()?.keys().cloned().collect();
        Some(Package {
            name: package["name"].as_str()?.into(),
            version: package["version"].as_str()?.into(),
            rust_version: package["rust_version"].as_str()?.into(),
            features,
        })
    };
    Ok(packages.map(read).collect::<Option<_>>().ok_or("cannot read cargo's metadata")?)
}

pub(crate) fn run(system: &System) -> Result {
    system.provide(Need::BUILD)?;
    let (packages, target) = (published()?, shell::target_dir()?);
    let selection = packages.iter().flat_map(|package| ["--package", &package.name]);
    shell::run(cargo(["package", "--locked", "--no-verify", "--allow-dirty"]).args(selection))?;

    let outside = tempfile::tempdir()?;
    let (dir, mut patches) = (outside.path(), String::from("[patch.crates-io]\n"));
    for Package { name, version, .. } in &packages {
        let archive = target.join(format!("package/{name}-{version}.crate"));
        // With fresh times, so that cargo does not take changed files for ones it has built.
        capture(command("tar").arg("-xmzf").arg(archive).current_dir(dir))?;
        fs::rename(dir.join(format!("{name}-{version}")), dir.join(name))?;
        patches += &format!("{name} = {{ path = \"{name}\" }}\n");
    }
    let members: Vec<String> =
        packages.iter().map(|package| format!("{:?}", package.name)).collect();
    let workspace = format!(
        "[workspace]\nresolver = \"3\"\nmembers = [\"consumer\", {}]\n{patches}",
        members.join(", ")
    );
    fs::write(dir.join("Cargo.toml"), workspace + "[profile.dev]\ndebug = false\n")?;
    fs::copy(root().join("Cargo.lock"), dir.join("Cargo.lock"))?;

    let in_workspace = |args: &[&str]| {
        let mut command = cargo([]);
        command.args(args).current_dir(dir).env("CARGO_TARGET_DIR", target.join("consumer"));
        command
    };
    for backend in BACKENDS {
        write_consumer(&dir.join("consumer"), backend, &packages[0].version)?;
        shell::run(&mut in_workspace(&["run", "--quiet", "--package", "consumer"]))?;
        if backend == "rustcrypto" {
            check_light(
                "the RustCrypto backend",
                &capture(&mut in_workspace(&["tree", "--package", "consumer", "--prefix=none"]))?,
            )?;
        }
    }

    let tree = ["tree", "--package", "jose-x509", "--package", "jose-keyring", "--prefix=none"];
    check_light("jose-x509 or jose-keyring", &capture(&mut in_workspace(&tree))?)?;
    let tree = ["tree", "--package", "jose-open", "--prefix=none"];
    check_light("jose-open with no features", &capture(&mut in_workspace(&tree))?)?;
    for service in CLOUDS.into_iter().chain(["jose-backend-vault"]) {
        let users = capture(&mut in_workspace(&[
            "tree",
            "--workspace",
            "--edges=normal",
            "--invert",
            service,
            "--prefix=none",
        ]))?;
        let mut names = users.lines().filter_map(|line| line.split(' ').next());
        if let Some(user) = names.find(|name| ![service, "jose-cli", "jose-open"].contains(name)) {
            return Err(format!("{user} depends on {service}").into());
        }
    }

    // It runs on tokio, and must leave the choice of HTTP and TLS to its user.
    let tree = ["tree", "--package", "jose-remote-core", "--prefix=none", "--prune=tokio"];
    check_light("jose-remote-core", &capture(&mut in_workspace(&tree))?)?;

    let josectl = |args: &[&str]| {
        capture(in_workspace(&["run", "--quiet", "--package", "jose-cli", "--"]).args(args))
    };
    josectl(&["keygen", "--alg", "ES256", "--out", "key.pem"])?;
    let token = josectl(&["sign", "--key", "key.pem", "--sub", "packaged", "--exp", "1m"])?;
    josectl(&["verify", "--key", "key.pem", "--sub", "packaged", &token])?;
    // Those that `josectl` has not built.
    let rest =
        [&CLOUDS[..], &["jose-cache", "jose-jsonwebtoken", "jose-testing", "jose-tower"]].concat();
    shell::run(
        in_workspace(&["check", "--quiet"]).args(rest.iter().flat_map(|name| ["--package", name])),
    )?;
    eprintln!("{} packages work outside the checkout", packages.len());
    Ok(())
}

/// The same program each time: only `package` differs.
fn write_consumer(dir: &Path, backend: &str, version: &str) -> Result {
    let manifest = format!(
        "[package]\nname = \"consumer\"\nedition = \"2024\"\n\n[dependencies]\n\
         jose = {{ package = \"jose-backend-{backend}\", version = \"{version}\" }}\n\
         serde = {{ version = \"1\", features = [\"derive\"] }}\n"
    );
    fs::create_dir_all(dir.join("src"))?;
    fs::copy(root().join("examples/src/bin/login.rs"), dir.join("src/main.rs"))?;
    Ok(fs::write(dir.join("Cargo.toml"), manifest)?)
}

fn check_light(user: &str, tree: &str) -> Result {
    let mut names = tree.lines().filter_map(|line| line.split(' ').next());
    // That one only declares the kernel's interface, and compiles no C.
    let needs_c = |name: &str| name.ends_with("-sys") && name != "linux-raw-sys";
    match names.find(|name| HEAVY.contains(name) || needs_c(name)) {
        Some(name) => Err(format!("{user} depends on {name}").into()),
        None => Ok(()),
    }
}
