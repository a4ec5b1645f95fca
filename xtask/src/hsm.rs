//! `test-hsm`. Each test makes its own tokens and servers, in a process of its own.

use std::path::PathBuf;

use crate::{
    kms, kryoptic,
    modules::environment,
    oidc,
    shell::{self, EVERYTHING, Result, cargo, root, run},
    system::{Need, System},
};

const OWN_DEVICE: &str = "own_device::conforms";

#[derive(clap::Args, Default)]
pub(crate) struct Args {
    /// Add kryoptic, the software TPM, the virtual PIV card and the full soak test (Linux only)
    #[arg(long, conflicts_with = "module")]
    all: bool,
    /// Run only the conformance suite, on this module, with keys that it removes afterwards
    #[arg(long, value_name = "PATH", requires = "token")]
    module: Option<PathBuf>,
    /// The token's label; its PIN comes from JOSECTL_PIN or a prompt
    #[arg(long, value_name = "LABEL", requires = "module")]
    token: Option<String>,
    /// Run only the tests whose names contain this
    #[arg(conflicts_with = "module")]
    filter: Option<String>,
}

impl Args {
    pub(crate) fn run(self, system: &System) -> Result {
        let mut test = cargo(["test"]);
        test.args(EVERYTHING).args(["--tests", "--no-fail-fast", "--", "--ignored"]);
        if let (Some(module), Some(token)) = (self.module, self.token) {
            system.provide(Need::BUILD)?;
            let pin = std::env::var("JOSECTL_PIN")
                .or_else(|_| rpassword::prompt_password("PIN (empty for none): "))?;
            test.env("JOSE_TEST_MODULE", std::path::absolute(module)?)
                .env("JOSE_TEST_TOKEN", token);
            test.env("JOSE_TEST_PIN", pin).args(["--nocapture", "--exact", OWN_DEVICE]);
            return shell::require_tests(&mut test, "HSM");
        }

        system.provide(
            &[Need::BUILD, Need::TOOLS, Need::HSM, if self.all { Need::DEVICES } else { &[] }]
                .concat(),
        )?;
        let (_scratch, environment) = environment(false)?;
        test.envs(environment)
            .env("JOSE_TEST_NODE", oidc::install(system)?)
            .args(self.filter)
            .args(
                [OWN_DEVICE, kms::TESTS].iter().chain(&oidc::TESTS).flat_map(|it| ["--skip", it]),
            );
        if self.all {
            let target = shell::target_dir()?.join("piv-card");
            run(cargo(["build", "--locked", "--target-dir"])
                .arg(&target)
                .current_dir(root().join("tests/piv-card")))?;
            test.env("JOSE_TEST_PIV_CARD", target.join("debug/piv-card"))
                .env("JOSE_TEST_KRYOPTIC", kryoptic::build()?)
                .env("JOSE_TEST_FULL_SOAK", "1");
        } else {
            eprintln!("not run without --all: kryoptic, the software TPM and the virtual PIV card");
            test.args(["--skip", "kryoptic::", "--skip", "tpm::", "--skip", "piv::"]);
        }
        shell::require_tests(&mut test, "HSM")
    }
}
