use crate::{
    package,
    shell::{self, EVERYTHING, Result, cargo, root},
    system::{Need, System},
};

/// The crates that have workspaces of their own.
const APART: [&str; 3] = ["tests/bench", "tests/fuzz", "tests/piv-card"];

pub(crate) fn run(system: &System) -> Result {
    system.provide(&[Need::BUILD, Need::BENCH].concat())?;
    shell::run(&mut cargo(["fmt", "--all", "--check"]))?;
    for dir in APART {
        shell::run(cargo(["fmt", "--all", "--check"]).current_dir(root().join(dir)))?;
    }
    let deny = ["--", "-D", "warnings"];
    shell::run(cargo(["clippy", "--all-targets"]).args(EVERYTHING).args(deny))?;
    shell::run(
        cargo(["doc", "--no-deps", "--lib"]).args(EVERYTHING).env("RUSTDOCFLAGS", "-D warnings"),
    )?;

    for dir in APART {
        let mut clippy =
            cargo(["clippy", "--locked", "--workspace", "--all-targets", "--target-dir"]);
        // Nothing is linked, so spare the minutes that a peer's BoringSSL takes to compile.
        clippy.env("DOCS_RS", "1").env("CARGO_PROFILE_DEV_DEBUG", "false");
        shell::run(
            clippy.arg(shell::target_dir()?.join("apart")).args(deny).current_dir(root().join(dir)),
        )?;
    }

    for package in package::published()? {
        let alone =
            package.features.iter().filter(|feature| *feature != "default").map(String::as_str);
        for feature in [""].into_iter().chain(alone) {
            let clippy =
                ["clippy", "--locked", "--no-default-features", "--package", &package.name];
            shell::run(cargo(clippy).arg(format!("--features={feature}")).args(deny))?;
        }
    }
    Ok(())
}
