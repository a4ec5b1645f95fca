//! The project's tasks: `cargo xtask --help`.

#![forbid(unsafe_code)]

mod cross;
mod demo;
mod fuzz;
mod hsm;
mod kms;
mod kryoptic;
mod lint;
mod modules;
mod msrv;
mod oidc;
mod package;
mod semver;
mod shell;
mod system;
mod toolchain;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{
    shell::{EVERYTHING, Result, cargo, root, run},
    system::{Need, System},
};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
struct Cli {
    /// Print the command that installs what is missing, and do not run it
    #[arg(long, global = true)]
    no_install: bool,
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Sign a JWT in a throwaway SoftHSM token and verify it in software
    Demo,
    /// Run every test, those of test-oidc, test-kms and test-hsm included
    Test {
        /// Leave out the tests of test-hsm
        #[arg(long)]
        no_hsm: bool,
    },
    /// Run the HSM tests on throwaway tokens, or the conformance suite on a device of yours
    TestHsm(hsm::Args),
    /// Run the bearer layer behind a real OpenID provider, on Node
    TestOidc,
    /// Run the key-service tests on an imitation of AWS KMS and on OpenBao
    TestKms,
    /// Check formatting, clippy, rustdoc, and that each feature builds alone
    Lint,
    /// Type-check for macOS and Windows, and sign and verify in wasm under Node
    Cross,
    /// Time us against other libraries and the bare primitives
    Bench {
        /// Passed on: --check fails if a target is missed; --help lists the rest
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        args: Vec<String>,
    },
    /// Fuzz the parsers and compare the backends' verdicts
    Fuzz(fuzz::Args),
    /// Package the crates, then build and run programs from the packages alone
    Package,
    /// Check that the public API has not broken since a commit
    Semver { commit: String },
    /// Check that each crate compiles with the oldest Rust that it supports
    Msrv,
    /// Check the licences and sources of dependencies
    Deny,
}

fn main() -> ExitCode {
    let Cli { no_install, task } = Cli::parse();
    match perform(task, &System { may_install: !no_install }) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn perform(task: Task, system: &System) -> Result {
    match task {
        Task::Demo => demo::run(system),
        Task::Test { no_hsm } => {
            system.provide(
                &[Need::BUILD, Need::TOOLS, if no_hsm { &[] } else { Need::HSM }].concat(),
            )?;
            run(cargo(["test"]).args(EVERYTHING))?;
            let bare = ["test", "--locked", "--package", "jose-keys", "--test", "features"];
            shell::require_tests(&mut cargo(bare), "feature")?;
            oidc::test(system)?;
            kms::test(system)?;
            if no_hsm { Ok(()) } else { hsm::Args::default().run(system) }
        }
        Task::TestHsm(args) => args.run(system),
        Task::TestOidc => oidc::test(system),
        Task::TestKms => kms::test(system),
        Task::Cross => cross::check(system),
        Task::Lint => lint::run(system),
        Task::Bench { args } => {
            system.provide(
                &[Need::BUILD, Need::TOOLS, Need::BENCH, &[Need::SOFTHSM, Need::SOFTHSM_UTIL]]
                    .concat(),
            )?;
            let (_scratch, environment) = modules::environment(true)?;
            let dir = root().join("tests/bench");
            run(cargo(["build", "--locked", "--release"]).current_dir(&dir))?;
            run(cargo(["run", "--locked", "--release", "--"])
                .args(args)
                .envs(environment)
                .current_dir(dir))
        }
        Task::Fuzz(args) => args.run(system),
        Task::Package => package::run(system),
        Task::Semver { commit } => semver::check(system, &commit),
        Task::Msrv => msrv::check(system),
        Task::Deny => run(system.cargo_tool("cargo-deny")?.args([
            "--all-features",
            "check",
            "licenses",
            "sources",
            "bans",
        ])),
    }
}
