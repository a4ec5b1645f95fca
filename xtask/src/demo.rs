use std::fs;

use crate::{
    shell::{self, Result, cargo, command},
    system::{Need, System},
};

const PIN: &str = "demo-pin";

pub(crate) fn run(system: &System) -> Result {
    system.provide(&[Need::SOFTHSM, Need::SOFTHSM_UTIL])?;
    let module = Need::SOFTHSM.find().ok_or("SoftHSM is not installed")?;
    let example =
        ["--locked", "--package", "jose-examples", "--no-default-features", "--bin", "hsm"];
    shell::run(cargo(["build"]).args(example))?;

    let scratch = shell::scratch("demo")?;
    let config = scratch.path().join("softhsm2.conf");
    fs::write(&config, format!("directories.tokendir = {}\n", scratch.path().display()))?;
    let init =
        ["--init-token", "--free", "--label", "demo", "--pin", PIN, "--so-pin", "demo-so-pin"];
    shell::capture(command("softhsm2-util").args(init).env("SOFTHSM2_CONF", &config))?;
    println!("\nMade a throwaway SoftHSM token in {}", scratch.path().display());

    let uri =
        format!("pkcs11:token=demo;object=jwt?module-path={}&pin-value={PIN}", module.display());
    print!(
        "{}",
        shell::capture(
            cargo(["run", "--quiet"])
                .args(example)
                .env("KEY_URI", uri)
                .env("SOFTHSM2_CONF", config)
        )?
    );

    let source = fs::read_to_string(shell::root().join("examples/src/bin/hsm.rs"))?;
    let lines = source.lines().map(str::trim).filter(|line| line.contains("let signer ="));
    println!("\nOne line selects the backend (examples/src/bin/hsm.rs):");
    lines.for_each(|line| println!("    {line}"));
    Ok(())
}
