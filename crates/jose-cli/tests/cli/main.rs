//! josectl, as a user runs it.

#![allow(clippy::unwrap_used)]

mod advice;
mod backups;
mod certificates;
mod hsm;
mod jwe;
mod jws;
#[cfg(all(feature = "aws-kms", feature = "vault"))]
mod key_services;
mod keys;
mod mistakes;
mod refusals;
mod rings;
mod tokens;

use std::{
    fs,
    io::Write,
    process::{Command, Output, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to work in. It has the secret `secret`.
struct Dir {
    dir: TempDir,
    env: Vec<(&'static str, String)>,
}

impl Dir {
    fn new() -> Self {
        let dir = Self { dir: TempDir::new().unwrap(), env: Vec::new() };
        dir.write("secret", jose_tests::SECRET);
        dir
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.dir.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.dir.path().join(name)).unwrap()
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_josectl"));
        command
            .env_remove("JOSECTL_PIN")
            .env_remove("JOSECTL_MODULE")
            .env_remove("JOSECTL_PASSPHRASE");
        command.args(words.split_whitespace()).envs(self.env.clone()).current_dir(&self.dir);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs every `sh` block of a page of the manual as one script, and returns what it printed.
    fn follow(&self, page: &str) -> String {
        let page = fs::read_to_string(format!("{}/../../docs/{page}", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
        let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
        let own = std::path::Path::new(env!("CARGO_BIN_EXE_josectl")).parent().unwrap();
        let mut shell = Command::new("bash");
        shell.args(["-euo", "pipefail", "-c", &blocks.collect::<String>()]).current_dir(&self.dir);
        shell.env("PATH", format!("{}:{}", own.display(), std::env::var("PATH").unwrap()));
        jose_tests::process::output(shell.envs(self.env.clone()))
    }

    fn run(&self, words: &str, stdin: impl AsRef<[u8]>) -> Output {
        let mut child = self.command(words).spawn().unwrap();
        _ = child.stdin.take().unwrap().write_all(stdin.as_ref());
        child.wait_with_output().unwrap()
    }

    #[track_caller]
    fn ok(&self, words: &str, stdin: impl AsRef<[u8]>) -> String {
        let done = self.run(words, stdin);
        assert!(done.status.success(), "{words}: {}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8(done.stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, words: &str, stdin: impl AsRef<[u8]>) -> Value {
        serde_json::from_str(&self.ok(words, stdin)).unwrap()
    }

    /// Returns the message.
    #[track_caller]
    fn fails(&self, status: i32, code: &str, words: &str, stdin: impl AsRef<[u8]>) -> String {
        let done = self.run(words, stdin);
        let message = String::from_utf8(done.stderr).unwrap();
        assert!(
            done.status.code() == Some(status) && message.starts_with(&format!("error[{code}]: ")),
            "{words}: {message}"
        );
        assert!(done.stdout.is_empty());
        message
    }
}

#[test]
fn every_command_has_an_example_and_completions() {
    let dir = Dir::new();
    let leaves = [
        "sign",
        "verify",
        "inspect",
        "keygen",
        "pubkey",
        "jwks",
        "completions",
        "jws sign",
        "jws verify",
        "hsm list",
        "hsm import",
        "hsm import-cert",
        "csr",
        "cert",
        "wrap",
        "hsm delete",
        "hsm check",
        "hsm bench",
        "ring rotate",
        "ring prune",
        "ring list",
        "ring import",
        "ring revoke",
    ];
    for command in leaves {
        assert!(dir.ok(&format!("{command} --help"), "").contains(&format!("josectl {command} ")));
        assert!(dir.ok(&format!("{command} --help"), "").contains("Example"));
    }
    assert!(dir.ok("completions bash", "").contains("--secret-encoding"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let dir = Dir::new();
    let mut child = dir.command("jws sign --secret-file secret").spawn().unwrap();
    drop(child.stdout.take());
    let done = child.wait_with_output().unwrap();
    assert!(done.status.success() && done.stderr.is_empty());
}
