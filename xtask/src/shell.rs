//! Running commands.

use std::{
    env,
    ffi::OsStr,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use tempfile::TempDir;

pub(crate) type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// One selection for every task, so that they share one build.
pub(crate) const EVERYTHING: [&str; 3] = ["--locked", "--workspace", "--all-features"];

pub(crate) fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

pub(crate) fn target_dir() -> Result<PathBuf> {
    Ok(metadata()?["target_directory"].as_str().ok_or("cargo names no target directory")?.into())
}

pub(crate) fn metadata() -> Result<serde_json::Value> {
    Ok(serde_json::from_str(&capture(&mut cargo([
        "metadata",
        "--no-deps",
        "--format-version=1",
    ]))?)?)
}

/// A folder under `target/` that is removed on drop.
pub(crate) fn scratch(prefix: &str) -> Result<TempDir> {
    let parent = target_dir()?.join("tmp");
    std::fs::create_dir_all(&parent)?;
    Ok(tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?)
}

pub(crate) fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    // `cargo run` set these for xtask itself, and build scripts that watch them would run again.
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(|name| {
            name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
        }) {
            command.env_remove(name);
        }
    }
    command
}

pub(crate) fn cargo<const N: usize>(args: [&str; N]) -> Command {
    let mut cargo = command(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(args);
    cargo
}

/// Shows the command, and runs it.
pub(crate) fn run(command: &mut Command) -> Result {
    eprintln!("$ {}", show(command));
    let status =
        command.status().map_err(|error| format!("cannot run `{}`: {error}", show(command)))?;
    check(command, status)
}

pub(crate) fn capture(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| format!("cannot run `{}`: {error}", show(command)))?;
    check(command, output.status)?;
    Ok(String::from_utf8(output.stdout)?)
}

/// Runs `cargo test`, which succeeds even if its filter matches nothing.
pub(crate) fn require_tests(test: &mut Command, kind: &str) -> Result {
    let passed = |line: &String| {
        line.strip_prefix("test result: ok. ")?.split(' ').next()?.parse::<usize>().ok()
    };
    match tee(test)?.iter().filter_map(passed).sum::<usize>() {
        0 => Err(format!("no {kind} test ran").into()),
        count => {
            eprintln!("{count} {kind} tests passed");
            Ok(())
        }
    }
}

/// Like [`run`], and also returns the lines of standard output.
fn tee(command: &mut Command) -> Result<Vec<String>> {
    eprintln!("$ {}", show(command));
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let lines = BufReader::new(child.stdout.take().ok_or("no output")?)
        .lines()
        .map_while(std::io::Result::ok);
    let lines = lines.inspect(|line| println!("{line}")).collect();
    check(command, child.wait()?).map(|()| lines)
}

pub(crate) fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

pub(crate) fn show(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    [program]
        .into_iter()
        .chain(command.get_args())
        .map(OsStr::to_string_lossy)
        .collect::<Vec<_>>()
        .join(" ")
}

fn check(command: &Command, status: std::process::ExitStatus) -> Result {
    match status.success() {
        true => Ok(()),
        false => Err(format!("`{}` failed: {status}", show(command)).into()),
    }
}
