//! Throwaway tokens. `cargo xtask test-hsm` says where the modules are.

mod devices;
mod proxy;
mod softhsm;

use std::{
    env,
    ffi::OsStr,
    path::PathBuf,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use jose_backend_pkcs11::{Options, SigningKey, VerifyingKey};
use jose_core::{Algorithm, Error};

pub use self::{
    devices::{Network, PivCard, Tpm, kryoptic, nss},
    proxy::Proxy,
    softhsm::{Admin, SoftHsm},
};
use crate::Pair;

pub const PIN: &str = "test-pin";

const IN_CHILD: &str = "JOSE_TEST_ISOLATED";

/// Runs the current test again in a process of its own, and `test` there. Modules keep state for
/// the whole process and read their settings from its environment.
pub fn isolated(test: impl FnOnce()) {
    isolated_under(&[], test);
}

/// Like [`isolated`], with the process started by the command `wrapper`.
pub fn isolated_under(wrapper: &[&str], test: impl FnOnce()) {
    if env::var_os(IN_CHILD).is_some() {
        thread::spawn(|| {
            thread::sleep(Duration::from_secs(240));
            eprintln!("the test is stuck");
            std::process::abort();
        });
        return test();
    }
    let dir = tempfile::tempdir_in(setting("JOSE_TEST_DIR")).unwrap();
    let mut child = Command::new("env");
    child.args(wrapper).arg(env::current_exe().unwrap());
    child.args(["--exact", thread::current().name().unwrap(), "--ignored", "--nocapture"]);
    let done = child
        .env(IN_CHILD, "1")
        // NSS stretches its PIN again, 10,000 times, for each use of a key.
        .env("NSS_MAX_MP_PBE_ITERATION_COUNT", "2")
        .env("JOSE_TEST_DIR", dir.path())
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&done.stdout);
    // Without the child's summary, or xtask would count this test twice.
    let shown = printed.split("\ntest result: ").next().unwrap_or_default();
    print!("{shown}{}", String::from_utf8_lossy(&done.stderr));
    assert!(
        done.status.success() && printed.contains("1 passed"),
        "the test's process ended with {}",
        done.status
    );
}

/// A token, as URIs name it.
#[derive(Clone)]
pub struct Token {
    pub label: String,
    pub module: String,
    /// More of the URI's query, without the PIN.
    pub query: String,
    pub pin: String,
}

impl Token {
    pub fn new(label: &str, module: &str) -> Self {
        Self { label: label.into(), module: setting(module), query: String::new(), pin: PIN.into() }
    }

    pub fn uri(&self, path: &str) -> String {
        format!("{}&pin-value={}", self.bare_uri(path), self.pin)
    }

    /// A URI with no PIN.
    pub fn bare_uri(&self, path: &str) -> String {
        format!("pkcs11:token={};{path}?module-path={}{}", self.label, self.module, self.query)
    }

    pub fn generate(&self, label: &str, algorithm: Algorithm) -> SigningKey {
        SigningKey::generate(&self.uri(&format!("object={label}")), algorithm, &Options::new())
            .unwrap()
    }

    /// Puts the shared test key on the token, under the name of its algorithm.
    pub fn import(&self, algorithm: Algorithm) -> Result<SigningKey, Error> {
        SigningKey::import(
            &self.uri(&format!("object={algorithm}")),
            crate::key(algorithm),
            algorithm,
            &Options::new(),
        )
    }

    pub fn pair(&self, signer: SigningKey) -> Pair {
        let options = Options::new().algorithm(signer.algorithm());
        let verifier =
            VerifyingKey::open_with(&format!("{}&pin-value={}", signer.uri(), self.pin), &options)
                .unwrap();
        Pair {
            reference: signer.public_key().map(Into::into),
            signer: Box::new(signer),
            verifier: Box::new(verifier),
        }
    }
}

/// The folder of the current test.
pub fn dir() -> PathBuf {
    setting("JOSE_TEST_DIR").into()
}

pub fn setting(name: &str) -> String {
    env::var(name)
        .unwrap_or_else(|_| panic!("{name} is not set: run this through `cargo xtask test-hsm`"))
}

fn set_env(name: &str, value: impl AsRef<OsStr>) {
    // SAFETY: the process runs one test, which sets up its tokens before any other thread looks.
    unsafe { env::set_var(name, value) }
}
