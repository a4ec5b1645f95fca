//! Finding and installing what the tasks need from the system.

use std::{
    env,
    path::{Path, PathBuf},
    process::Command,
};

use crate::shell::{self, Result, cargo, command, run, succeeds};

pub(crate) struct System {
    pub(crate) may_install: bool,
}

/// Something to find, and the package that has it on Debian, Fedora and Homebrew.
#[derive(Clone, Copy)]
pub(crate) struct Need(Probe, [&'static str; 3]);

#[derive(Clone, Copy)]
enum Probe {
    Program(&'static str),
    Library(&'static str),
    /// A file under one of the library folders, by the start of its name.
    LibraryLike(&'static str),
    OpensslHeaders,
    PythonVenv,
}

use Probe::{Library, LibraryLike, OpensslHeaders, Program, PythonVenv};

impl Need {
    pub(crate) const SOFTHSM: Self =
        Self(Library("libsofthsm2"), ["softhsm2", "softhsm", "softhsm"]);
    pub(crate) const SOFTHSM_UTIL: Self =
        Self(Program("softhsm2-util"), ["softhsm2", "softhsm", "softhsm"]);
    const NSS: Self = Self(Library("libsoftokn3"), ["libnss3", "nss-softokn", "nss"]);
    const P11_KIT: Self =
        Self(Library("p11-kit-client"), ["p11-kit-modules", "p11-kit-server", "p11-kit"]);
    const TPM: Self = Self(Library("libtpm2_pkcs11"), ["libtpm2-pkcs11-1", "tpm2-pkcs11", ""]);
    const OPENSC: Self = Self(Library("opensc-pkcs11"), ["opensc", "opensc", "opensc"]);
    const YKCS11: Self = Self(Library("libykcs11"), ["ykcs11", "yubico-piv-tool-devel", ""]);

    /// Each module, under the variable by which the tests find it.
    pub(crate) const MODULES: [(&str, Self); 6] = [
        ("JOSE_TEST_SOFTHSM", Self::SOFTHSM),
        ("JOSE_TEST_NSS", Self::NSS),
        ("JOSE_TEST_P11_KIT", Self::P11_KIT),
        ("JOSE_TEST_TPM", Self::TPM),
        ("JOSE_TEST_OPENSC", Self::OPENSC),
        ("JOSE_TEST_YKCS11", Self::YKCS11),
    ];

    pub(crate) const BUILD: &[Self] = &[
        Self(Program("pkg-config"), ["pkg-config", "pkgconf", "pkgconf"]),
        Self(OpensslHeaders, ["libssl-dev", "openssl-devel", "openssl@3"]),
    ];

    /// What the tests of key forms make their files with, and the roots that HTTPS starts from.
    pub(crate) const TOOLS: &[Self] = &[
        Self(Program("openssl"), ["openssl ca-certificates", "openssl", "openssl@3"]),
        Self(Program("ssh-keygen"), ["openssh-client", "openssh", "openssh"]),
    ];

    pub(crate) const HSM: &[Self] = &[
        Self(Program("curl"), ["curl", "curl", "curl"]),
        Self::SOFTHSM,
        Self::SOFTHSM_UTIL,
        Self::NSS,
        Self(Program("certutil"), ["libnss3-tools", "nss-tools", "nss"]),
        Self::P11_KIT,
        Self(Program("p11-kit"), ["p11-kit", "p11-kit", "p11-kit"]),
    ];

    pub(crate) const DEVICES: &[Self] = &[
        Self::TPM,
        Self(Program("swtpm"), ["swtpm", "swtpm", ""]),
        Self(Program("tpm2_getrandom"), ["tpm2-tools", "tpm2-tools", ""]),
        Self(Program("tpm2-abrmd"), ["tpm2-abrmd", "tpm2-abrmd", ""]),
        Self(Program("tpm2_ptool"), ["libtpm2-pkcs11-tools", "tpm2-pkcs11-tools", ""]),
        Self(Program("dbus-daemon"), ["dbus-daemon", "dbus-daemon", ""]),
        Self(LibraryLike("libtss2-tcti-swtpm"), ["libtss2-tcti-swtpm0", "tpm2-tss", ""]),
        Self(LibraryLike("libtss2-tcti-tabrmd"), ["libtss2-tcti-tabrmd0", "tpm2-abrmd", ""]),
        Self::OPENSC,
        Self::YKCS11,
        Self(Program("pcscd"), ["pcscd", "pcsc-lite", ""]),
        Self(LibraryLike("pcsc/drivers/serial/libifdvpcd"), ["vsmartcard-vpcd", "vsmartcard", ""]),
        Self(Program("ip"), ["iproute2", "iproute", ""]),
        Self(Program("clang"), ["clang libclang-dev", "clang clang-devel", ""]),
        Self(Program("perldoc"), ["perl", "perl", ""]),
        Self(Program("make"), ["make", "make", ""]),
        Self(Library("libsqlite3"), ["libsqlite3-dev", "sqlite-devel", ""]),
    ];

    /// What the workspaces under `tests` build with: a peer has BoringSSL, and the card bindgen.
    pub(crate) const BENCH: &[Self] = &[
        Self(Program("cmake"), ["cmake make", "cmake make", "cmake"]),
        Self(Program("git"), ["git", "git", "git"]),
        Self(Program("c++"), ["g++", "gcc-c++", "llvm"]),
        Self(Program("clang"), ["clang libclang-dev", "clang clang-devel", "llvm"]),
    ];

    pub(crate) const NODE: &[Self] = &[Self(Program("npm"), ["nodejs npm", "nodejs npm", "node"])];

    pub(crate) const REDIS: &[Self] =
        &[Self(Program("redis-server"), ["redis-server", "valkey-compat-redis", "redis"])];

    pub(crate) const PYTHON: &[Self] = &[Self(PythonVenv, ["python3-venv", "python3", "python"])];

    pub(crate) const MINGW: &[Self] = &[Self(
        Program("x86_64-w64-mingw32-dlltool"),
        ["binutils-mingw-w64-x86-64", "mingw64-binutils", "mingw-w64"],
    )];

    pub(crate) const FUZZ: &[Self] = &[Self(Program("c++"), ["g++", "gcc-c++", "llvm"])];

    pub(crate) fn find(self) -> Option<PathBuf> {
        match self.0 {
            Program(name) => program(name),
            Library(name) => {
                let files = |dir: PathBuf| {
                    ["so", "dylib"].map(|extension| dir.join(format!("{name}.{extension}")))
                };
                library_dirs().flat_map(files).find(|path| path.is_file())
            }
            LibraryLike(start) => library_dirs().find_map(|dir| {
                let start = dir.join(start);
                let mut files =
                    start.parent()?.read_dir().ok()?.filter_map(|entry| Some(entry.ok()?.path()));
                files.find(|path| path.to_string_lossy().starts_with(&*start.to_string_lossy()))
            }),
            PythonVenv => program("python3")
                .filter(|python| succeeds(command(python).args(["-c", "import ensurepip"]))),
            OpensslHeaders => (env::var_os("OPENSSL_DIR").map(PathBuf::from))
                .or_else(|| {
                    succeeds(command("pkg-config").args(["--exists", "openssl"])).then(PathBuf::new)
                })
                .or_else(|| {
                    ["/opt/homebrew/opt/openssl@3", "/usr/local/opt/openssl@3"]
                        .map(PathBuf::from)
                        .into_iter()
                        .find(|dir| dir.is_dir())
                }),
        }
    }
}

impl System {
    /// Installs what is missing on Debian and Ubuntu, and elsewhere says what to install.
    pub(crate) fn provide(&self, needs: &[Need]) -> Result {
        let missing = |column: usize| {
            let absent = needs.iter().filter(|need| need.find().is_none());
            let mut packages: Vec<&str> =
                absent.flat_map(|need| need.1[column].split_whitespace()).collect();
            packages.sort_unstable();
            packages.dedup();
            packages
        };
        if missing(0).is_empty() {
            return Ok(());
        }
        if program("apt-get").is_none() {
            let [debian, fedora, homebrew] = [0, 1, 2].map(|column| missing(column).join(" "));
            return Err(format!(
                "some packages are missing; install them and try again\n  Debian:   {debian}\n  Fedora:   {fedora}\n  Homebrew: {homebrew}"
            )
            .into());
        }

        let (mut update, mut install) = (apt_get()?, apt_get()?);
        update.arg("update");
        install.args(["install", "-y", "--no-install-recommends"]).args(missing(0));
        if !self.may_install {
            return Err(format!(
                "some packages are missing; install them with\n  {}",
                shell::show(&install)
            )
            .into());
        }
        // One unreachable source fails the update, and need not stop the installation.
        if let Err(error) = run(&mut update) {
            eprintln!("warning: {error}");
        }
        run(&mut install)?;
        match missing(0).as_slice() {
            [] => Ok(()),
            still => {
                Err(format!("installed {}, but cannot find their files", still.join(" ")).into())
            }
        }
    }

    /// A cargo plug-in, installed under `target/` unless the user has it.
    pub(crate) fn cargo_tool(&self, name: &str) -> Result<Command> {
        let tools = shell::target_dir()?.join("tools");
        let path = program(name).unwrap_or_else(|| tools.join("bin").join(name));
        if !path.is_file() {
            let mut install = cargo(["install", "--locked", "--debug", name, "--root"]);
            install.arg(&tools).env("CARGO_PROFILE_DEV_DEBUG", "false");
            self.install(&mut install, name)?;
        }
        Ok(command(path))
    }

    pub(crate) fn install(&self, install: &mut Command, name: &str) -> Result {
        match self.may_install {
            true => run(install),
            false => {
                Err(format!("{name} is missing; install it with\n  {}", shell::show(install))
                    .into())
            }
        }
    }
}

fn apt_get() -> Result<Command> {
    let is_root = shell::capture(command("id").arg("-u"))?.trim() == "0";
    let mut apt = command(if is_root { "env" } else { "sudo" });
    apt.args(["DEBIAN_FRONTEND=noninteractive", "apt-get"]);
    Ok(apt)
}

pub(crate) fn program(name: &str) -> Option<PathBuf> {
    env::split_paths(&search_path()).map(|dir| dir.join(name)).find(|path| path.is_file())
}

/// `PATH`, and the folders for daemons that an ordinary user's lacks.
pub(crate) fn search_path() -> std::ffi::OsString {
    let mut path = env::var_os("PATH").unwrap_or_default();
    path.push(":/usr/sbin:/sbin");
    path
}

fn library_dirs() -> impl Iterator<Item = PathBuf> {
    let multiarch = format!("/usr/lib/{}-linux-gnu", env::consts::ARCH);
    let roots = [
        &multiarch,
        "/usr/lib64",
        "/usr/lib",
        "/usr/local/lib",
        "/opt/homebrew/lib",
        "/home/linuxbrew/.linuxbrew/lib",
    ];
    let dirs =
        roots.map(|root| ["", "softhsm", "pkcs11", "nss"].map(|sub| Path::new(root).join(sub)));
    dirs.into_iter().flatten()
}
