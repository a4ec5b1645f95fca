//! Modules other than SoftHSM, with the servers behind them.

use std::{fs, path::PathBuf};

use tempfile::TempDir;

use super::{PIN, SoftHsm, Token, dir, set_env, setting};
use crate::process::{Daemon, Group, command, output, wait_until};

pub fn nss() -> Token {
    let (database, password) = (format!("sql:{}", dir().display()), dir().join("password"));
    fs::write(&password, PIN).unwrap();
    output(command("certutil -N -d").arg(&database).arg("-f").arg(password));
    let query = format!("&x-init-reserved=configdir='{database}' dbTokenDescription='nss'");
    Token { query, ..Token::new("nss", "JOSE_TEST_NSS") }
}

/// A software token for PKCS#11 3.2.
pub fn kryoptic() -> Token {
    let config = dir().join("kryoptic.toml");
    let database = dir().join("kryoptic.sql");
    fs::write(
        &config,
        format!("[[slots]]\nslot = 1\ndbtype = 'sqlite'\ndbargs = '{}'\n", database.display()),
    )
    .unwrap();
    set_env("KRYOPTIC_CONF", config);
    let token = Token::new("kryoptic", "JOSE_TEST_KRYOPTIC");
    for step in [
        "--init-token --label kryoptic".into(),
        format!("--init-pin --login --login-type so --pin {PIN}"),
    ] {
        output(
            command(&format!("pkcs11-tool {step} --so-pin 12345678 --module")).arg(&token.module),
        );
    }
    token
}

/// SoftHSM behind a p11-kit server: a stand-in for a network HSM.
pub struct Network {
    pub token: Token,
    behind: SoftHsm,
    /// Not under `target/`, since a socket's path must be short.
    sockets: TempDir,
    server: Option<Group>,
}

impl Network {
    /// The server is not yet started.
    pub fn new(behind: SoftHsm) -> Self {
        let sockets = TempDir::new().unwrap();
        set_env("P11_KIT_SERVER_ADDRESS", format!("unix:path={}/hsm", sockets.path().display()));
        Self {
            token: Token::new(&behind.label, "JOSE_TEST_P11_KIT"),
            behind,
            sockets,
            server: None,
        }
    }

    pub fn start(&mut self) {
        let socket = self.sockets.path().join("hsm");
        let mut server = command("p11-kit server -f -n");
        server
            .arg(&socket)
            .arg("--provider")
            .arg(&self.behind.module)
            .arg(format!("pkcs11:token={}", self.behind.label));
        self.server = Some(Daemon::start_group(&mut server));
        wait_until("p11-kit listens", || socket.exists());
    }

    pub fn stop(&mut self) {
        self.server = None;
        fs::remove_file(self.sockets.path().join("hsm")).unwrap();
    }
}

/// A software TPM, which locks after three wrong PINs. It has the secret `HS256`.
pub struct Tpm {
    pub token: Token,
    _daemons: [Daemon; 3],
    _state: TempDir,
}

impl Tpm {
    pub fn start() -> Self {
        let state = TempDir::new().unwrap();
        let at = state.path().display();
        set_env("DBUS_SESSION_BUS_ADDRESS", format!("unix:path={at}/bus"));
        set_env("TPM2TOOLS_TCTI", "tabrmd:bus_type=session");
        set_env("TPM2_PKCS11_TCTI", "tabrmd:bus_type=session");
        set_env("TPM2_PKCS11_STORE", dir());
        set_env("TPM2_PKCS11_BACKEND", "esysdb");

        let tpm = Daemon::start(&mut command(&format!(
            "swtpm socket --tpm2 --tpmstate dir={at} --server type=unixio,path={at}/tpm \
             --ctrl type=unixio,path={at}/tpm.ctrl --flags not-need-init,startup-clear"
        )));
        let bus = Daemon::start(&mut command(&format!(
            "dbus-daemon --session --nofork --address=unix:path={at}/bus"
        )));
        wait_until("the TPM and the bus listen", || {
            ["tpm", "tpm.ctrl", "bus"].iter().all(|name| state.path().join(name).exists())
        });
        let broker = Daemon::start(&mut command(&format!(
            "tpm2-abrmd --allow-root --session --tcti=swtpm:path={at}/tpm"
        )));
        wait_until("the TPM answers", || {
            command("tpm2_getrandom --hex 1").output().unwrap().status.success()
        });

        output(&mut command("tpm2_ptool init"));
        output(&mut command(&format!(
            "tpm2_ptool addtoken --pid 1 --label tpm --sopin 12345678 --userpin {PIN}"
        )));
        output(&mut command(&format!(
            "tpm2_ptool addkey --label tpm --userpin {PIN} --key-label HS256 --algorithm hmac:sha256"
        )));
        Self {
            token: Token::new("tpm", "JOSE_TEST_TPM"),
            _daemons: [broker, bus, tpm],
            _state: state,
        }
    }
}

/// The card of `tests/piv-card` in a virtual reader, behind OpenSC.
pub struct PivCard {
    pub token: Token,
    card: Option<Daemon>,
    _pcscd: Daemon,
}

impl PivCard {
    /// pcscd's socket has a fixed path and its reader listens on every address, so the test must
    /// run under this command, with mounts and a network of its own.
    pub const UNSHARE: &[&str] = &["unshare", "--map-root-user", "--mount", "--net"];

    pub fn start() -> Self {
        let interfaces = output(&mut command("ip -o link show up"));
        assert!(interfaces.is_empty(), "this must run under PivCard::UNSHARE");
        for step in ["ip link set lo up", "mount -t tmpfs tmpfs /run", "mkdir /run/pcscd"] {
            output(&mut command(step));
        }
        let token = Token { pin: "123456".into(), ..Token::new("piv-card", "JOSE_TEST_OPENSC") };
        let pcscd = Daemon::start(command("pcscd --foreground --config").arg(readers()));
        Self { token, card: None, _pcscd: pcscd }
    }

    /// The same card, behind Yubico's module.
    pub fn through_ykcs11(&self) -> Token {
        let module = setting("JOSE_TEST_YKCS11");
        let listed = output(command("pkcs11-tool -L --module").arg(&module));
        let label = listed
            .lines()
            .find_map(|line| line.trim().strip_prefix("token label")?.split_once(": "));
        Token { label: label.expect(&listed).1.replace('#', "%23"), module, ..self.token.clone() }
    }

    /// Inserts the card called `name`, making it first if it is new.
    pub fn insert(&mut self, name: &str) {
        self.card = Some(Daemon::start(
            std::process::Command::new(setting("JOSE_TEST_PIV_CARD")).arg(dir().join(name)),
        ));
        wait_until("the card is seen", || self.is_present());
    }

    pub fn remove(&mut self) {
        self.card = None;
        wait_until("the card is gone", || !self.is_present());
    }

    fn is_present(&self) -> bool {
        let listed = command("pkcs11-tool -L --module").arg(&self.token.module).output().unwrap();
        String::from_utf8_lossy(&listed.stdout).contains("token label")
    }
}

/// A folder with vpcd's configuration, renamed: ykcs11 looks only in readers named after Yubico.
fn readers() -> PathBuf {
    let mut installed = fs::read_dir("/etc/reader.conf.d")
        .unwrap()
        .map(|file| fs::read_to_string(file.unwrap().path()).unwrap());
    let vpcd = installed.find(|text| text.contains("libifdvpcd")).unwrap();
    let readers = dir().join("readers");
    fs::create_dir(&readers).unwrap();
    fs::write(readers.join("vpcd"), vpcd.replace("Virtual PCD", "Yubico Virtual PCD")).unwrap();
    readers
}
