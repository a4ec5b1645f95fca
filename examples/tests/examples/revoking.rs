//! Root revokes every key under an `issuer` that runs as another user. Without root, both are one user.

use std::{
    fs::{self, Permissions},
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        process::CommandExt,
    },
    path::Path,
    process::Command,
    time::Duration,
};

use jose_keyring::{Directory, Pkcs11, Revocation, Ring};
use jose_tests::{
    process::{self, Daemon},
    rig::{self, SoftHsm},
};

const NOBODY: u32 = 65_534;

#[test]
fn a_running_issuer_drops_the_revoked_keys_of_a_directory() {
    let dir = tempfile::tempdir().unwrap();
    let place = dir.path().join("keys");
    let open = || Ring::open(Directory::new(&place, jose::Backend)).unwrap();
    revoke_under_an_issuer(dir.path(), place.to_str().unwrap(), open, || {});
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_running_issuer_drops_the_revoked_keys_of_an_hsm() {
    rig::isolated(|| {
        let (uri, dir) = (SoftHsm::new().uri("object=jwt"), rig::dir());
        fs::set_permissions(dir.parent().unwrap(), Permissions::from_mode(0o711)).unwrap();
        let open = || Ring::open(Pkcs11::open(&uri).unwrap()).unwrap();
        // SoftHSM keeps objects in files of its own, which belong to whoever made them.
        revoke_under_an_issuer(&dir, &uri, open, || hand_over(&dir));
    });
}

fn is_root() -> bool {
    tempfile::tempfile().unwrap().metadata().unwrap().uid() == 0
}

fn hand_over(dir: &Path) {
    if is_root() {
        // It may fail for a file that the issuer has just deleted.
        Command::new("chown").args(["-R", &NOBODY.to_string()]).arg(dir).status().unwrap();
    }
}

fn revoke_under_an_issuer(dir: &Path, place: &str, open: impl Fn() -> Ring, afterwards: impl Fn()) {
    // The other user may have no way into the build directory.
    let program = dir.join("issuer");
    process::output(Command::new("cp").arg(env!("CARGO_BIN_EXE_issuer")).arg(&program));
    hand_over(dir);
    let mut issuer = Command::new(program);
    if is_root() {
        issuer.uid(NOBODY).gid(NOBODY);
    }
    let (_issuer, url) = Daemon::serving(issuer.env("RING_URI", place));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let get = |request: reqwest::RequestBuilder| {
        runtime.block_on(async { request.send().await.unwrap().text().await.unwrap() })
    };
    let signer = || {
        let token = get(client.post(format!("{url}/token")));
        Some(jose::Token::parse(&token).ok()?.header().key_id()?.to_owned())
    };
    let stolen = signer().unwrap();

    let revoked = open().revoke(&Revocation::all()).unwrap();
    afterwards();
    let fresh = revoked.made[0].key_id().unwrap();
    process::wait_until("the issuer refreshes", || signer().is_some_and(|kid| kid == fresh));
    for _ in 0..10 {
        let published = get(client.get(format!("{url}/keys")));
        assert!(published.contains(fresh) && !published.contains(&stolen));
        assert_ne!(signer().unwrap(), stolen);
        std::thread::sleep(Duration::from_millis(100));
    }
}
