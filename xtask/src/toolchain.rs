//! A Rust that can build for other platforms: the user's if it has their targets, or else Debian's,
//! unpacked under `target/`, which builds their standard libraries from source.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    shell::{self, Result, capture, cargo, command, run},
    system::{self, System},
};

const PACKAGES: [&str; 3] = ["rustc-web", "cargo-web", "rust-web-src"];

pub(crate) struct Toolchain {
    /// The `usr` of the unpacked packages.
    unpacked: Option<PathBuf>,
}

impl Toolchain {
    pub(crate) fn for_targets(targets: &[&str], system: &System) -> Result<Self> {
        if targets.iter().all(|target| library_dir(Some(target)).is_ok_and(|dir| dir.is_dir())) {
            return Ok(Self { unpacked: None });
        }
        let dir = shell::target_dir()?.join("rust-web");
        if !dir.is_dir() {
            if !system.may_install || system::program("apt-get").is_none() {
                return Err(format!("run `rustup target add {}`", targets.join(" ")).into());
            }
            unpack(&dir)?;
        }
        Ok(Self { unpacked: Some(dir.join("usr")) })
    }

    pub(crate) fn cargo(&self, task: &str, target: &str) -> Result<Command> {
        let mut cargo =
            self.unpacked.as_ref().map_or_else(|| cargo([]), |usr| command(usr.join("bin/cargo")));
        cargo
            .args([task, "--locked", "--target", target, "--target-dir"])
            .arg(shell::target_dir()?.join("cross"));
        if let Some(usr) = &self.unpacked {
            let libraries = usr.join(format!("lib/{}-linux-gnu", env::consts::ARCH));
            cargo.arg("-Zbuild-std=std,panic_abort").env("RUSTC_BOOTSTRAP", "1");
            cargo.env("RUSTC", usr.join("bin/rustc")).env("LD_LIBRARY_PATH", libraries);
            // Debian's has no linker for wasm, and rustup's does.
            let linker = library_dir(None)?.with_file_name("bin").join("rust-lld");
            cargo.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
        }
        Ok(cargo)
    }
}

fn library_dir(target: Option<&str>) -> Result<PathBuf> {
    let mut rustc = command("rustc");
    rustc.args(["--print", "target-libdir"]);
    rustc.args(target.into_iter().flat_map(|target| ["--target", target]));
    Ok(capture(&mut rustc)?.trim().into())
}

/// With whatever they need that is not installed. Installing them would replace Debian's own Rust.
fn unpack(dir: &Path) -> Result {
    let scratch = shell::scratch("rust-web")?;
    let plan = capture(
        command("apt-get")
            .args(["install", "--simulate", "--no-install-recommends"])
            .args(PACKAGES),
    )?;
    let lacking = plan.lines().filter_map(|line| line.strip_prefix("Inst ")?.split(' ').next());
    run(command("apt-get").arg("download").args(PACKAGES).args(lacking).current_dir(&scratch))?;
    let (archives, tree) = (
        fs::read_dir(&scratch)?.collect::<std::io::Result<Vec<_>>>()?,
        scratch.path().join("tree"),
    );
    for archive in archives {
        capture(command("dpkg").arg("--extract").arg(archive.path()).arg(&tree))?;
    }
    Ok(fs::rename(tree, dir)?)
}
