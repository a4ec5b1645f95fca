//! Programs that tests start.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

/// Runs a command that must succeed, and returns what it printed.
#[track_caller]
pub fn output(command: &mut Command) -> String {
    let done = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(done.status.success(), "{command:?}: {}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8_lossy(&done.stdout).into()
}

/// A command from words between spaces.
pub fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

/// The generous bound only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// A child process that ends on drop.
pub struct Daemon(Child);

impl Daemon {
    pub fn start(command: &mut Command) -> Self {
        Self(
            command
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    /// Starts a server that prints its URL first.
    pub fn serving(command: &mut Command) -> (Self, String) {
        let mut daemon = Self(command.stdout(Stdio::piped()).spawn().unwrap());
        let url = BufReader::new(daemon.0.stdout.as_mut().unwrap())
            .lines()
            .next()
            .expect("the server did not start")
            .unwrap();
        (daemon, url)
    }

    /// Starts a server that forks, in a process group of its own so that its children end with it.
    #[cfg(unix)]
    pub fn start_group(command: &mut Command) -> Group {
        Group(Self::start(std::os::unix::process::CommandExt::process_group(command, 0)))
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

pub struct Group(Daemon);

impl Drop for Group {
    fn drop(&mut self) {
        _ = Command::new("sh").args(["-c", &format!("kill -KILL -{}", self.0.0.id())]).status();
    }
}
