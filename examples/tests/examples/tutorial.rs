//! Follows `docs/tutorial.md`.

use std::{fs, net::TcpListener, os::unix::fs::PermissionsExt, path::Path, process::Command};

use jose_tests::process::output;

const PAGE: &str = include_str!("../../../docs/tutorial.md");

fn blocks(language: &str) -> Vec<&'static str> {
    let fenced = PAGE.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn its_programs_are_the_examples() {
    let examples = [
        include_str!("../../src/bin/tutorial-issue.rs"),
        include_str!("../../src/bin/tutorial-api.rs"),
    ];
    assert_eq!(blocks("rust"), examples.map(|source| source.split_once("\n\n").unwrap().1));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn its_commands_lead_from_a_file_to_an_hsm_to_a_route() {
    // That task builds the whole workspace, so josectl is there too.
    let built = Path::new(env!("CARGO_BIN_EXE_tutorial-api")).parent().unwrap().display();
    let dir = tempfile::tempdir().unwrap();

    // This stands in for `cargo run -q --bin NAME -- ARGUMENT`, and runs the example of that name.
    let cargo = dir.path().join("cargo");
    let shim = format!("#!/bin/sh\n[ $1 = build ] || exec '{built}'/tutorial-$4 $6\n");
    fs::write(&cargo, shim).unwrap();
    fs::set_permissions(&cargo, fs::Permissions::from_mode(0o755)).unwrap();

    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let commands = blocks("sh").concat().replace("127.0.0.1:3000", &address);
    let script =
        format!("PATH=\"$PWD:{built}:$PATH\"; trap 'kill $! 2>/dev/null || true' EXIT\n{commands}");
    let mut shell = Command::new("bash");
    let printed = output(shell.args(["-ec", &script]).current_dir(&dir).env("no_proxy", "*"));
    for expected in [r#""sub": "alice""#, "the orders of alice", "401 Unauthorized", "unknown_key"]
    {
        assert!(printed.contains(expected), "{expected} is not in {printed}");
    }
}
